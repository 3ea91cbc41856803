"""A model's arrays, rearranged for the compiled kernels."""

from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...protocol import Array
from ..operators import Operators

WIDTH = 8  # values in a vector
LANES = 2 * WIDTH  # ensemble members, or instants of a lag window, that advance together
LANE_ROWS = 4  # rows that are formed at once for all lanes

# A matrix as panels of a few rows, each without its zero columns: where each panel's columns
# begin, the place in the source vector that each multiplies, and their values.
Panels = tuple[NDArray[np.int64], NDArray[np.uint32], Array]


class Places(NamedTuple):
    """Where things lie in a kernel's work vector, which starts with ``x``."""

    inputs: int  # u, then the number 1
    argument: int  # v
    monomials: int
    result: int  # the next x, then y
    size: int


def padded(size: int) -> int:
    return -(-size // WIDTH) * WIDTH


def aligned_zeros(size: int) -> Array:
    """A flat array that starts on a cache line, with a vector to spare at its end."""
    raw = np.zeros(size + 2 * WIDTH)
    skip = -(raw.ctypes.data // 8) % WIDTH
    return raw[skip : skip + size + WIDTH]


def places(operators: Operators) -> Places:
    order, p = operators.input.shape
    inputs = padded(order)
    argument = inputs + padded(p + 1)
    monomials = argument + padded(len(operators.argument))
    result = monomials + padded(operators.nonlinear.shape[1]) + WIDTH
    return Places(inputs, argument, monomials, result, result + padded(order + len(operators.output)))


def panels(matrix: Array, sources: NDArray[np.int64], height: int) -> Panels:
    """Pack ``matrix``, whose column j multiplies entry ``sources[j]`` of a vector."""
    count = -(-len(matrix) // height)
    full = np.zeros((count * height, matrix.shape[1]))
    full[: len(matrix)] = matrix
    stacked = full.reshape(count, height, matrix.shape[1])
    panel, column = np.nonzero(stacked.any(axis=1))
    values = aligned_zeros(len(panel) * height)
    values[: len(panel) * height] = stacked[panel, :, column].ravel()
    starts = np.searchsorted(panel, np.arange(count + 1)).astype(np.int64)
    return starts, sources[column].astype(np.uint32), values


def step_panels(operators: Operators, height: int, spacing: int) -> tuple[Panels, Panels]:
    """The maps from the work vector, its entries ``spacing`` apart, to ``v`` and to the result."""
    at = places(operators)
    (order, p), q = operators.input.shape, operators.nonlinear.shape[1]
    affine = np.concatenate([np.arange(order), at.inputs + np.arange(p + 1)])
    sources = np.concatenate([affine, at.monomials + np.arange(q)])
    argument = np.column_stack([operators.argument, operators.argument_offset])
    return (
        panels(argument, spacing * affine, height),
        panels(step_matrix(operators), spacing * sources, height),
    )


def step_matrix(operators: Operators) -> Array:
    """The map from ``(x, u, 1, monomials)`` to ``(next x, y)``, without the lag window."""
    order, p = operators.input.shape
    matrix = np.zeros((order + len(operators.output), order + p + 1 + operators.nonlinear.shape[1]))
    matrix[:order, :order] = operators.linear
    matrix[:order, order : order + p] = operators.input
    matrix[:order, order + p] = operators.constant
    matrix[:order, order + p + 1 :] = operators.nonlinear
    matrix[order:, :order] = operators.output
    matrix[order:, order + p] = operators.output_constant
    return matrix


def window_matrix(operators: Operators) -> Array:
    """The map from the history to ``(next z, y)``, shape ``(n + s, n + p + 1, L)``, oldest first."""
    window = np.concatenate([operators.window_state, operators.window_output], axis=1)
    return window[::-1].transpose(1, 2, 0)


def monomial_runs(operators: Operators) -> NDArray[np.int64]:
    """Rows ``(factor, source, target, count)`` of places in the work vector.

    Each says: multiply ``count`` monomials of the degree below by one entry of ``v``.
    """
    at = places(operators)
    runs = []
    lower, target = at.argument, at.monomials
    for j, width in enumerate(operators.widths):
        first = target
        for i in range(width):
            count = comb(i + j + 1, j + 1)
            runs.append((at.argument + i, lower, target, count))
            target += count
        lower = first
    return np.array(runs, dtype=np.int64).reshape(-1, 4)
