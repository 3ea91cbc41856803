"""Integrate a model-exchange FMU, with its state events, time events and step events."""

import math
import threading
import warnings
from collections.abc import Callable
from ctypes import POINTER, c_double
from typing import Any

import numpy as np
from scipy.integrate import LSODA

from ...protocol import Array, SimulatorDivergedError, SimulatorError
from .instance import Instance, ended

_MOST_EVENTS = 10_000  # state events in one step, or iterations of one event
_LSODA_LOCK = threading.Lock()  # in older SciPy it keeps its state in globals


class Integrator:
    """Takes over an instance that has just been initialized.

    It starts anew at every step, since the input jumps there, and so has no history.
    """

    def __init__(self, instance: Instance, description: Any, time: float, tolerance: float) -> None:
        fmu = self._fmu = instance.fmu
        self._update = fmu.newDiscreteStates if instance.is_fmi2 else fmu.updateDiscreteStates
        self._get_rates = (
            fmu.getDerivatives if instance.is_fmi2 else fmu.getContinuousStateDerivatives
        )
        self._size = description.numberOfContinuousStates
        self._indicators = description.numberOfEventIndicators
        self._time, self._tolerance = time, tolerance
        self._settle()

    def overwrite(self, positions: list[int], values: Array) -> None:
        """Set some of the continuous states, and let the discrete ones follow."""
        self._state[positions] = values
        self._move(self._time, self._state)
        self._event()

    def advance(self, end: float, set_inputs: Callable[[], None]) -> None:
        self._event(set_inputs)
        crossings = 0
        while self._time < end:
            due = self._next_event if self._next_event > self._time else math.inf
            if math.isclose(due, end, rel_tol=1e-13):
                due = end = max(due, end)
            with _LSODA_LOCK:
                interrupted = self._integrate(min(end, due))
            if interrupted or self._time >= due:
                self._event()
            crossings += interrupted
            if crossings > _MOST_EVENTS:
                raise SimulatorError(f"the FMU chatters: events pile up at time {self._time:.10g}")

    def _integrate(self, end: float) -> bool:
        """Go to ``end``, or to an event before it; say whether there was one."""
        sides = self._sides()
        if not self._size or math.isclose(self._time, end, rel_tol=1e-13):
            return self._accept(end, lambda _: self._state, sides)
        scale = self._tolerance * self._nominals
        solver = LSODA(self._rates, self._time, self._state, end, rtol=self._tolerance, atol=scale)
        while solver.status == "running":
            with warnings.catch_warnings(action="ignore"):
                problem = solver.step()
            if solver.status == "failed" or not np.isfinite(solver.y).all():
                raise SimulatorDivergedError(
                    f"the FMU diverged: it cannot be integrated past time {self._time:.10g} "
                    f"({problem or 'its state is not finite'}); narrow the inputs"
                )
            if self._accept(
                solver.t, lambda t: solver.y if t == solver.t else solver.dense_output()(t), sides
            ):
                return True
        return False

    def _accept(self, time: float, state_at: Callable[[float], Array], sides: Array) -> bool:
        """Complete a step to ``time``, cut just after the first indicator that changes side."""

        def crossed(t: float) -> bool:
            self._move(t, state_at(t))
            return bool(self._indicators) and bool((self._sides() != sides).any())

        if cut := crossed(time):
            before = self._time
            while before < (middle := (before + time) / 2) < time:
                before, time = (before, middle) if crossed(middle) else (middle, time)
            crossed(time)
        self._time, self._state = time, np.array(state_at(time))
        wants_event, wants_end = self._fmu.completedIntegratorStep()
        if wants_end:
            raise ended(time)
        return cut or wants_event

    def _event(self, change: Callable[[], None] | None = None) -> None:
        self._fmu.enterEventMode()
        if change:
            change()
        self._settle()

    def _settle(self) -> None:
        """Iterate the discrete states to rest, and leave event mode."""
        for _ in range(_MOST_EVENTS):
            again, wants_end, _, _, is_scheduled, scheduled = self._update()
            if wants_end:
                raise ended(self._time)
            if not again:
                break
        else:
            raise SimulatorError(f"the FMU's event at time {self._time:.10g} never settles")
        self._next_event: float = scheduled if is_scheduled else math.inf
        self._fmu.enterContinuousTimeMode()
        self._state = _fetch(self._fmu.getContinuousStates, self._size)
        nominals = _fetch(self._fmu.getNominalsOfContinuousStates, self._size)
        self._nominals = np.where(nominals > 0, nominals, 1.0)

    def _move(self, time: float, state: Array) -> None:
        self._fmu.setTime(time)
        if self._size:
            self._fmu.setContinuousStates(_pointer(np.ascontiguousarray(state)), self._size)

    def _rates(self, time: float, state: Array) -> Array:
        self._move(time, state)
        return _fetch(self._get_rates, self._size)

    def _sides(self) -> Any:
        return _fetch(self._fmu.getEventIndicators, self._indicators) > 0


def _pointer(array: Array) -> Any:
    return array.ctypes.data_as(POINTER(c_double))


def _fetch(getter: Callable[[Any, int], Any], size: int) -> Array:
    values = np.zeros(size)
    if size:
        getter(_pointer(values), size)
    return values
