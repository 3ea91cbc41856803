"""The user's choice of an FMU's variables and values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...protocol import Array
from .ports import Port
from .variables import REAL_TYPES, Catalog, Scalar, size_of

StartValue = float | bool | str | Sequence[float]


@dataclass(frozen=True)
class Choice:
    """What is the same whichever interface runs the FMU.

    Attributes:
        feedthrough: The places of the outputs that depend directly on an input, if that is stated.
        states: All the continuous states, observed or not.
        starts, start_values: The real variables that get a fixed start value, and those values.
        other_starts: The same for other types, as pairs of a whole variable and its values.
    """

    description: Any
    dt: float
    tolerance: float
    observed: Port
    inputs: Port
    outputs: Port
    feedthrough: list[int] | None
    states: Port
    parameters: Port
    defaults: dict[str, float]
    starts: Port
    start_values: Array
    other_starts: list[tuple[Any, list[Any]]]


def sort_start_values(
    catalog: Catalog, given: Mapping[str, StartValue]
) -> tuple[dict[Scalar, float], list[tuple[Any, list[Any]]]]:
    """Real start values by scalar, and the others by whole variable."""
    reals: dict[Scalar, float] = {}
    others = []
    for name, value in given.items():
        variable = catalog.variable(name)
        if variable is not None and variable.type not in REAL_TYPES:
            kind = {"String": str, "Boolean": bool}.get(variable.type, int)
            others.append((variable, _values(name, value, size_of(variable), kind)))
        else:
            scalars = catalog.reals([name], "start_values")
            reals |= zip(scalars, _values(name, value, len(scalars), float), strict=True)
    return reals, others


def _values(name: str, value: StartValue, size: int, kind: type) -> list[Any]:
    array = np.ravel(value)
    allowed = {str: "U", bool: "b", int: "iu", float: "fiu"}[kind]
    if array.dtype.kind not in allowed or array.size not in {1, size}:
        raise ValueError(
            f"the start value of {name} must be of type {kind.__name__}, one for all "
            f"or a list of {size}, not {value!r}"
        )
    return [kind(item) for item in np.broadcast_to(array, size)]


def choose_parameters(
    catalog: Catalog,
    parameters: Sequence[str] | Mapping[str, float] | None,
    starts: Mapping[Scalar, float],
) -> dict[Scalar, float]:
    """Each parameter with its default: the user's, else the FMU's own."""
    started = {scalar.key: value for scalar, value in starts.items()}
    if isinstance(parameters, Mapping):
        return {
            scalar: value
            for name, value in parameters.items()
            for scalar in catalog.choose([name], "parameter", "parameters")
        }
    chosen = catalog.choose(parameters, "parameter", "parameters")
    defaults = {scalar: started.get(scalar.key, scalar.start) for scalar in chosen}
    if parameters is None:  # a limit of infinity is common, and no value to learn around
        return {scalar: value for scalar, value in defaults.items() if np.isfinite(value)}
    return defaults
