"""The simulator as a learner sees it: counted, timed, and perhaps rounded."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

import opinf_nonint as oi
from opinf_nonint.protocol import Array, Parameters


class Stopwatch:
    """Adds up wall and CPU seconds."""

    def __init__(self) -> None:
        self.wall = self.cpu = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        wall, cpu = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            self.wall += time.perf_counter() - wall
            self.cpu += time.process_time() - cpu


class Meter:
    """Counts every step that is asked of ``simulator``, and the time spent inside it."""

    def __init__(self, simulator: oi.Simulator, digits: int | None = None) -> None:
        self.info, self.steps, self.time = simulator.info, 0, Stopwatch()
        self._simulator, self._digits = simulator, digits

    def set_state(
        self, observed: ArrayLike | None = None, parameters: Parameters | None = None
    ) -> None:
        with self.time.running():
            self._simulator.set_state(observed, parameters)

    def step(self, inputs: ArrayLike) -> oi.Trajectory:
        self.steps += np.shape(inputs)[-1]
        with self.time.running():
            run = self._simulator.step(inputs)
            if self._digits is None:
                return run
            return oi.Trajectory(
                rounded(run.observations, self._digits), rounded(run.outputs, self._digits)
            )


def rounded(values: Array, digits: int) -> Array:
    """To ``digits`` significant digits, as a solver prints them."""
    unit = 10 ** (np.floor(np.log10(np.maximum(np.abs(values), 1e-290))) + 1 - digits)
    return np.rint(values / unit) * unit
