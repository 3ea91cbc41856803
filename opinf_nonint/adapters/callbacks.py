"""A simulator from a Python solver that keeps its own state."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from ..protocol import Array, Parameters, SimulatorDivergedError, ValidatedSimulator, as_real
from .observed import Observed, observed_indices
from .step_function import Output, StepSimulator, name_of


def from_callbacks(
    reset: Callable[..., Any],
    advance: Callable[[Array], Any],
    *,
    dt: float,
    n_inputs: int,
    observed: Observed = None,
    output: Output = None,
    parameters: Parameters | None = None,
    **info: Any,
) -> ValidatedSimulator:
    """Wrap a solver that keeps its own state. It is only ever restarted, never given a state.

    Args:
        reset: Returns the solver to its start, and returns the observation there: a number, a
            flat array, a tuple of those, or a mapping or Series, whose keys become labels. It gets
            each parameter as a keyword, and is called once right away.
        advance: Takes one step with the input ``u``, shape ``(p,)``, and returns the observation
            after it. If the solver stops, it raises or returns NaN; ``reset`` is called next.
        dt: The time that one step covers.
        n_inputs: p, which may be 0.
        observed: The part of the returned values that a model follows: indices, or a fraction
            taken equidistantly. Default: all.
        output: A function of the returned values, or a matrix with a column for each.
            Default: none.
        parameters: The name and default value of each parameter.
        **info: Further fields of ``SimulatorInfo``, such as ``name`` and ``input_labels``.
    """
    for name, function in (("reset", reset), ("advance", advance)):
        if not callable(function):
            raise TypeError(f"{name} must be a function, not {type(function).__name__}")
    info.setdefault("name", name_of(advance))
    info["restart_only"] = True
    first = reset(**(parameters or {}))
    names = list(first.keys()) if hasattr(first, "keys") else []
    start = as_real(_observation(first, "reset", names), "the result of reset")
    if len(names) == start.size and all(isinstance(name, str) for name in names):
        labels = [names[index] for index in observed_indices(observed, start.size)]
        info.setdefault("observed_labels", labels)
    return _CallbackSimulator(
        reset, names, advance, start, observed, output, parameters,
        dt=dt, n_inputs=n_inputs, **info,
    )  # fmt: skip


class _CallbackSimulator(StepSimulator):
    """Its ``_state`` is the latest observation; the true state is the solver's."""

    _survives_failure = False

    def __init__(
        self, reset: Callable[..., Any], names: list[Any], *args: Any, **info: Any
    ) -> None:
        super().__init__(*args, **info)
        self._reset, self._names = reset, names

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        self._state = self._read(self._reset(**parameters), "reset", 0).copy()

    def _stepper(self) -> Callable[[Array, Array], Array]:
        steps = count(self._steps_taken + 1)
        return lambda _, u: self._read(self._function(u), "advance", next(steps))

    def _read(self, result: Any, callback: str, step: int) -> Array:
        """Every result is checked, so that a solver that has stopped is not driven on."""
        values = _observation(result, callback, self._names)
        if not np.isfinite(values).all():
            raise SimulatorDivergedError(
                f"{self.info.name} stopped at step {step}: {callback} returned "
                f"{values[~np.isfinite(values)][0]}; narrow the inputs or shorten its time step"
            )
        if values.size != self._reference.size:
            raise ValueError(
                f"{callback} returned {values.size} values, but reset first returned "
                f"{self._reference.size}; both must return the same quantities"
            )
        return values


def _observation(result: Any, callback: str, names: list[Any]) -> Array:
    """``result`` as a flat array; a mapping or a Series in the order of ``names``."""
    if result is None:
        raise ValueError(f"{callback} returned None; end it by returning the observation")
    if names and hasattr(result, "keys"):
        if set(result.keys()) != set(names):
            raise ValueError(f"{callback} returned {list(result.keys())}, but reset first {names}")
        result = tuple(result[name] for name in names)
    if isinstance(result, tuple) and result:  # as from ``return voltage, temperatures``
        result = np.concatenate([np.ravel(part) for part in result])
    values = as_real(result, f"the result of {callback}", finite=False)
    if values.size == 0 or values.squeeze().ndim > 1:
        raise ValueError(
            f"{callback} must return a number or a flat array, not shape {values.shape}"
        )
    return values.ravel()
