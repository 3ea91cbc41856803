"""A model as one C file that includes nothing and allocates nothing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...protocol import Array
from ..definition import Definition
from ..operators import Operators
from ..predictor import ROUND_OFF
from ..stepping import layout
from .text import labels, render


def c_source(model: Definition, name: str, observations: bool) -> str:
    box, info = model.parameter_map, model.info
    sets = [_tables(terms) for terms in (model.sets if observations else model.sets[:1])]
    return render(
        "model.c.jinja",
        name=name,
        NAME=name.upper(),
        model=model,
        info=info,
        box=box,
        defaults=[info.parameters[parameter] for parameter in box.names],
        labels=labels(info) | {"parameter": box.names},
        observations=observations,
        round_off=ROUND_OFF,
        sets=sets,
    )


def _tables(terms: Sequence[Operators]) -> dict[str, Any]:
    """One set of operators as compressed rows, with the entries that any of its terms uses."""
    first = terms[0]
    matrices = np.array([_stacked(term) for term in terms])
    _, height, work = matrices.shape
    rows, columns = np.nonzero(matrices.any(axis=0))
    width, monomials = len(first.argument), first.nonlinear.shape[1]
    at_argument = work - monomials - width
    degrees = layout.monomial_factors(first.widths, at_argument, at_argument + width)
    return {
        "order": len(first.linear),
        "lag": first.lag,
        "width": width,
        "monomials": monomials,
        "work": work,
        "entries": len(columns),
        "starts": np.searchsorted(rows, np.arange(height + 1)),
        "columns": columns,
        "values": matrices[:, rows, columns],
        "factors": [pair for _, left, right in degrees for pair in zip(left, right, strict=True)],
    }


def _stacked(o: Operators) -> Array:
    """Rows ``(v, next x, y, origin, start)`` on columns ``(x, u, 1, history, v, monomials)``."""
    (order, p), s, width = o.input.shape, len(o.output), len(o.argument)
    affine = order + p + 1
    at_argument = affine * (o.lag + 1)
    heights = (width, order + s, order, o.memory_order)
    matrix = np.zeros((sum(heights), at_argument + width + o.nonlinear.shape[1]))
    argument, step, origin, start = np.split(matrix, np.cumsum(heights)[:-1])
    argument[:, :affine] = layout.argument_matrix(o)
    step[:, :affine] = layout.affine_matrix(o)
    step[:order, at_argument + width :] = o.nonlinear
    if o.lag:
        step[:, affine:at_argument] = np.vstack(
            [np.hstack([*o.window_state]), np.hstack([*o.window_output])]
        )
    origin[:, affine - 1] = o.origin
    start[:, : o.rank] = o.start
    return matrix
