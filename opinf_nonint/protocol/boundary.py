"""The one place where a simulator's arguments and results are validated."""

from contextlib import suppress
from traceback import walk_tb
from types import TracebackType
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, all_finite, as_real, as_state
from .errors import SimulatorDivergedError, SimulatorError
from .info import Parameters, SimulatorInfo
from .labels.signals import as_signal, ordered_states
from .simulator import Simulator, Trajectory


class ValidatedSimulator:
    """Base of every adapter: checks what goes in and what comes out, and is a context manager.

    A subclass passes its ``info`` to ``__init__`` and implements ``_set_state`` and ``_step``,
    and ``close`` if it holds a resource. Any exception of theirs becomes a ``SimulatorError``.
    """

    _survives_failure = True  # if not, only set_state may follow a call that failed
    _needs_reset = False

    def __init__(self, info: SimulatorInfo) -> None:
        self._info = info
        self._steps_taken = 0

    @property
    def info(self) -> SimulatorInfo:
        return self._info

    def set_state(
        self, observed: ArrayLike | None = None, parameters: Parameters | None = None
    ) -> None:
        """Return to the reference state, then overwrite the observed components."""
        state = None
        if observed is not None:
            if self.info.restart_only:
                raise SimulatorError(
                    f"{self.info.name} can only restart from its reference state; "
                    "call set_state without observed values"
                )
            observed = ordered_states(observed, self.info, "observed")
            state = as_state(observed, self.info.n_observed).copy()
        values = self.info.resolve_parameters(parameters)
        self._needs_reset = not self._survives_failure
        try:
            self._set_state(state, values)
        except Exception as error:
            self._fail("set_state", error)
        self._steps_taken, self._needs_reset = 0, False

    def step(self, inputs: ArrayLike) -> Trajectory:
        """Take one step per column of ``inputs``, shape ``(p, K)``, or per row of a DataFrame."""
        own = np.array(as_signal(inputs, self.info), order="C")
        if self._needs_reset:
            raise SimulatorError(f"{self.info.name} has failed; call set_state before stepping on")
        self._needs_reset = not self._survives_failure
        try:
            result = self._step(own)
        except Exception as error:
            self._fail("step", error)
        trajectory = self._validate(result, own.shape[1])
        self._steps_taken += own.shape[1]
        self._needs_reset = False
        return trajectory

    def close(self) -> None:
        """Release whatever the simulator holds."""

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def __repr__(self) -> str:
        info = self.info
        return (
            f"<Simulator {info.name!r}: {info.n_observed} observed, {info.n_inputs} inputs, "
            f"{info.n_outputs} outputs, dt={info.dt:g}>"
        )

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        """Reset. ``observed`` may be kept; ``parameters`` names every parameter."""
        raise NotImplementedError

    def _step(self, inputs: Array) -> Trajectory:
        """Step. ``inputs`` is a private ``(p, K)`` array; return arrays that nothing else holds."""
        raise NotImplementedError

    def _fail(self, call: str, error: Exception, completed: Trajectory | None = None) -> NoReturn:
        """Raise ``error`` as a ``SimulatorError``, which carries ``completed`` if that is given."""
        failure = error if isinstance(error, SimulatorError) else self._failure(call, error)
        if completed is not None:
            failure.completed = completed
        try:
            raise failure from (error.__cause__ if failure is error else error)
        finally:
            del failure, error  # a cycle through the traceback would hold on to the run's arrays

    def _failure(self, call: str, error: Exception) -> SimulatorError:
        kind = SimulatorDivergedError if isinstance(error, _NUMERIC_BLOW_UPS) else SimulatorError
        return kind(f"{self.info.name} failed in {call}: {type(error).__name__}: {error}")

    def _validate(self, result: Trajectory, steps: int) -> Trajectory:
        info, name = self.info, self.info.name
        if (
            type(result) is Trajectory
            and _is_clean(result.observations, (info.n_observed, steps + 1))
            and _is_clean(result.outputs, (info.n_outputs, steps + 1))
        ):
            return result
        arrays = {}
        for part, rows in (
            ("observations", self.info.n_observed),
            ("outputs", self.info.n_outputs),
        ):
            try:
                array = _as_rows(getattr(result, part), part, rows, steps + 1)
            except AttributeError:
                raise SimulatorError(
                    f"step of {name} returned {type(result).__name__}; "
                    "return Trajectory(observations=..., outputs=...)"
                ) from None
            except ValueError as error:
                raise SimulatorError(f"step of {name} returned a bad result: {error}") from None
            arrays[part] = array
        run = Trajectory(**arrays)
        if not all(map(all_finite, arrays.values())):
            self._fail_as_diverged(run)
        return run

    def _fail_as_diverged(self, run: Trajectory) -> NoReturn:
        completed = finite_start(run)
        column = 0 if completed is None else completed.observations.shape[1]
        part, row, value = next(
            (part, row, array[row, column])
            for part, array in vars(run).items()
            for row in np.flatnonzero(~np.isfinite(array[:, column]))
        )
        message = (
            f"{self.info.name} diverged: row {row} of its {part} is {value} at step "
            f"{self._steps_taken + column}; narrow the inputs or shorten its time step"
        )
        self._fail("step", SimulatorDivergedError(message), completed)


def finite_start(run: Trajectory) -> Trajectory | None:
    """A copy of the columns before the first that is not finite; None if there are none."""
    finite = np.isfinite(run.observations).all(axis=0) & np.isfinite(run.outputs).all(axis=0)
    end = finite.size if finite.all() else finite.argmin()
    if not end:
        return None
    return Trajectory(run.observations[:, :end].copy(), run.outputs[:, :end].copy())


_FLOAT64 = np.dtype(np.float64)
_NUMERIC_BLOW_UPS = (OverflowError, FloatingPointError)


def _is_clean(values: object, shape: tuple[int, int]) -> bool:
    """The usual case, which needs neither a conversion nor a diagnosis."""
    return (
        type(values) is np.ndarray
        and values.shape == shape
        and values.dtype == _FLOAT64
        and all_finite(values)
    )


def _as_rows(values: ArrayLike | None, part: str, rows: int, columns: int) -> Array:
    if rows == 0 and (values is None or np.size(values) == 0):
        return np.empty((0, columns))
    if values is None:
        raise ValueError(f"{part} is None, but info promises {rows} rows")
    array = as_real(values, part, finite=False)
    if rows == 1 and array.shape == (columns,):
        return array[np.newaxis]
    if array.shape == (rows, columns):
        return array
    hint = "info and the result must agree"
    if array.shape == (columns, rows):
        hint = "time runs along columns, so transpose it"
    elif array.shape == (rows, columns - 1):
        hint = "column 0 must be the state before the first step"
    raise ValueError(f"{part} has shape {array.shape}, not {(rows, columns)}; {hint}")


class _ForeignSimulator(ValidatedSimulator):
    """A user's own class, behind the boundary."""

    def __init__(self, simulator: Simulator) -> None:
        super().__init__(simulator.info)
        self._simulator = simulator

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        self._simulator.set_state(observed, parameters or None)

    def _step(self, inputs: Array) -> Trajectory:
        try:
            return self._simulator.step(inputs)
        except SimulatorError as error:
            # The steps of an adapter within the class lack whatever the class does to them.
            callers = (frame.f_code for frame, _ in walk_tb(error.__traceback__))
            if ValidatedSimulator.step.__code__ in callers:
                error.completed = None
            error.completed = self._usable(error.completed, inputs.shape[1])
            raise

    def _usable(self, completed: Any, most: int) -> Trajectory | None:
        """What a class gave as ``completed``, if that is the start of the run that was asked."""
        with suppress(AttributeError, IndexError, ValueError, SimulatorError):
            steps = np.shape(completed.observations)[1] - 1
            return self._validate(completed, steps) if 0 <= steps <= most else None
        return None

    def _validate(self, result: Trajectory, steps: int) -> Trajectory:
        # The solver may reuse its buffers on the next call.
        checked = super()._validate(result, steps)
        return Trajectory(np.array(checked.observations), np.array(checked.outputs))

    def close(self) -> None:
        if callable(close := getattr(self._simulator, "close", None)):
            close()


def validated(simulator: Simulator) -> ValidatedSimulator:
    """``simulator`` behind the boundary; an adapter of ours is returned as it is."""
    if isinstance(simulator, ValidatedSimulator):
        return simulator
    missing = [name for name in ("info", "set_state", "step") if not hasattr(simulator, name)]
    if missing:
        raise TypeError(
            f"{type(simulator).__name__} is not a Simulator: it lacks {', '.join(missing)}. "
            "To wrap a step function, use opinf_nonint.adapters.from_step"
        )
    if not isinstance(simulator.info, SimulatorInfo):
        raise TypeError(
            f"info must be an attribute with a SimulatorInfo, not {type(simulator.info).__name__}"
        )
    return _ForeignSimulator(simulator)
