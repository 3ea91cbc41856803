"""A simulator from a Python function that takes one step."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..protocol import Array, Parameters, ValidatedSimulator, as_real
from .full_state import FullStateSimulator
from .observed import Observed

Output = Callable[[Array], ArrayLike] | ArrayLike | None

_BLOCK_VALUES = 32_768  # full states are gathered in blocks that stay in the processor's cache


def from_step(
    step: Callable[..., ArrayLike],
    reference: ArrayLike | int,
    *,
    dt: float,
    n_inputs: int,
    observed: Observed = None,
    output: Output = None,
    parameters: Parameters | None = None,
    **info: Any,
) -> ValidatedSimulator:
    """Wrap ``step(x, u)``, which returns the full state one step later.

    Args:
        step: Takes the state, shape ``(N,)``, the input, shape ``(p,)``, and each parameter as a
            keyword. It may change ``x`` in place and return it. It must keep no state of its own.
        reference: The full state at rest, or its size N if that state is zero.
        dt: The time that one step covers.
        n_inputs: p, which may be 0.
        observed: Indices into the state, or a fraction taken equidistantly. Default: all.
        output: A function of the full state, or a matrix of shape ``(s, N)``. Default: none.
        parameters: The name and default value of each parameter.
        **info: Further fields of ``SimulatorInfo``, such as ``name`` and ``input_labels``.
    """
    info.setdefault("name", name_of(step))
    return StepSimulator(
        step, reference, observed, output, parameters, dt=dt, n_inputs=n_inputs, **info
    )


def name_of(function: object) -> str:
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "simulator"


class StepSimulator(FullStateSimulator):
    """Calls a Python function once per step, and does as little as it can between the calls."""

    def __init__(
        self,
        function: Callable[..., Any],
        reference: ArrayLike | int,
        observed: Observed,
        output: Output,
        parameters: Parameters | None,
        **info: Any,
    ) -> None:
        if not callable(function):
            raise TypeError(f"the first argument must be a function, not {type(function).__name__}")
        state = _reference_state(reference)
        self._function = function
        self._output, n_outputs = _output_map(output, state)
        parameters = {} if parameters is None else parameters
        super().__init__(state, observed, n_outputs=n_outputs, parameters=parameters, **info)

    def _stepper(self) -> Callable[[Array, Array], Any]:
        """The map ``x, u -> x`` for the steps that come next."""
        return partial(self._function, **self._parameters) if self._parameters else self._function

    def _advance(self, inputs: Array, observations: Array, outputs: Array) -> None:
        x, step = self._state, self._stepper()
        self._record(x[np.newaxis], observations[:1], outputs[:1])
        if not len(inputs):
            return
        x = self._checked(step(x, inputs[0]))
        self._record(x[np.newaxis], observations[1:2], outputs[1:2])
        block = np.empty((min(max(1, _BLOCK_VALUES // x.size), len(inputs)), x.size))
        rows = list(block)
        for start in range(1, len(inputs), len(block)):
            held = inputs[start : start + len(block)]
            for row, u in zip(rows, held, strict=False):
                row[...] = x = step(x, u)
            done = slice(start + 1, start + 1 + len(held))
            self._record(block[: len(held)], observations[done], outputs[done])
        self._state = self._checked(x).copy()

    def _record(self, states: Array, observations: Array, outputs: Array) -> None:
        states.take(self._indices, axis=1, out=observations, mode="clip")
        if callable(self._output):
            for k, state in enumerate(states):
                outputs[k] = np.ravel(self._output(state))
        elif self._output is not None:
            with np.errstate(all="ignore"):
                outputs[...] = states @ self._output.T

    def _checked(self, result: Any) -> Array:
        if result is None:
            raise ValueError("the function returned None; end it by returning its result")
        state = as_real(result, "the function's result", finite=False)
        if state.shape != self._reference.shape:
            raise ValueError(
                f"the function returned shape {state.shape}, but the full state has shape "
                f"{self._reference.shape}"
            )
        return state


def _reference_state(reference: ArrayLike | int) -> Array:
    if isinstance(reference, Integral) and int(reference) > 0:
        return np.zeros(int(reference))
    state = as_real(reference, "reference")
    if state.ndim != 1 or state.size == 0:
        raise ValueError(
            "reference must be the full state as a flat array, or the number of its components; "
            f"got {f'shape {state.shape}' if state.ndim else repr(reference)}"
        )
    return state.copy()


def _output_map(output: Output, reference: Array) -> tuple[Any, int]:
    if output is None:
        return None, 0
    if callable(output):
        return output, as_real(output(reference.copy()), "the output at the reference state").size
    sparse = hasattr(output, "tocsr")
    matrix: Any = output.copy() if sparse else np.array(as_real(output, "output"), ndmin=2)  # type: ignore[union-attr]
    if matrix.ndim != 2 or matrix.shape[1] != reference.size:
        raise ValueError(
            f"output must be a function of the state or a matrix with {reference.size} columns, "
            f"not an array of shape {matrix.shape}"
        )
    return matrix, matrix.shape[0]
