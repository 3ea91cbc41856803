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
        x, step, indices, output = self._state, self._stepper(), self._indices, self._output
        self._record(x, observations[0], outputs[0])
        if not len(inputs):
            return
        # Checking every result would cost a cheap step a tenth of its time: check first and last.
        result = step(x, inputs[0])
        x = self._checked(result)
        if x is not result:
            step = self._converting(step)
        self._record(x, observations[1], outputs[1])
        if output is None:
            for u, observation in zip(inputs[1:], observations[2:], strict=True):
                x = step(x, u)
                x.take(indices, None, observation, "clip")
        else:
            for u, observation, y in zip(inputs[1:], observations[2:], outputs[2:], strict=True):
                x = step(x, u)
                x.take(indices, None, observation, "clip")
                y[...] = output(x)
        self._state = self._checked(x).copy()

    def _record(self, x: Array, observation: Array, y: Array) -> None:
        x.take(self._indices, None, observation, "clip")
        if self._output is not None:
            y[...] = self._output(x)

    def _converting(self, step: Callable[[Array, Array], Any]) -> Callable[[Array, Array], Array]:
        return lambda x, u: self._checked(step(x, u))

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


def _output_map(output: Output, reference: Array) -> tuple[Callable[[Array], Any] | None, int]:
    """``output`` as a function, and the number of its values."""
    if output is None:
        return None, 0
    if callable(output):
        values = as_real(output(reference.copy()), "the output at the reference state")
        if values.ndim > 1:
            raise ValueError(f"output must return a number or a flat array, not {values.shape}")
        return output, values.size
    given: Any = output
    is_sparse = hasattr(given, "tocsr")
    matrix = given.tocsr(copy=True) if is_sparse else np.array(as_real(given, "output"), ndmin=2)
    if matrix.ndim != 2 or matrix.shape[1] != reference.size:
        raise ValueError(
            f"output must be a function of the state or a matrix with {reference.size} columns, "
            f"not an array of shape {matrix.shape}"
        )
    return matrix.dot, matrix.shape[0]
