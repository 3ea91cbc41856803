"""A lane leads to one instance of the simulator, and carries one task at a time."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ...protocol import (
    LearningError,
    Simulator,
    SimulatorError,
    SimulatorLostError,
    ValidatedSimulator,
    validated,
)
from ..execution import Task, Tick
from ..frame import Frame

T = TypeVar("T")
Factory = Callable[[], Simulator]

ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"), "1"
)

_built: dict[int, Simulator] = {}  # what factories have returned and lanes still use
_built_guard = threading.Lock()


def single_threaded_blas() -> Any:
    """Hold BLAS to one thread until the returned context manager exits.

    Workers then do not oversubscribe the cores, and round-off does not depend on their number.
    """
    if not ONE_BLAS_THREAD.items() <= os.environ.items():
        import scipy.linalg  # noqa: F401  (its BLAS can be limited only once it is loaded)
    return threadpool_limits(1, user_api="blas")


class Lane:
    """Only ``abort`` may be called from a second thread."""

    def prepare(self) -> None:
        """Make the instance ready, at first and after it was lost, or raise."""

    def call(self, task: Task[T], frame: Frame | None, tick: Tick) -> T:
        raise NotImplementedError

    def close(self) -> None:
        """Release what the lane has built."""

    def abort(self) -> None:
        """End the running task at once, where that is possible."""


class BorrowedLane(Lane):
    """The user's own instance, which is never closed."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = validated(simulator)
        self._lost = False

    def prepare(self) -> None:
        if self._lost:
            self._simulator.set_state()  # an adapter that can restart its solver does so here
            self._lost = False

    def call(self, task: Task[T], frame: Frame | None, tick: Tick) -> T:
        try:
            return task(self._simulator, frame, tick)
        except SimulatorLostError:
            self._lost = True
            raise


class FactoryLane(Lane):
    """An instance that is built on first use, and anew after it was lost."""

    def __init__(self, factory: Factory) -> None:
        self._factory = factory
        self._simulator: ValidatedSimulator | None = None
        self._id = 0

    def prepare(self) -> None:
        self._instance()

    def call(self, task: Task[T], frame: Frame | None, tick: Tick) -> T:
        try:
            return task(self._instance(), frame, tick)
        except SimulatorLostError:
            self.close()
            raise

    def close(self) -> None:
        simulator, self._simulator = self._simulator, None
        if simulator is not None:
            del _built[self._id]
            with suppress(SimulatorError, OSError):  # its solver may be dead already
                simulator.close()

    def _instance(self) -> ValidatedSimulator:
        if self._simulator is None:
            made = self._factory()
            simulator = validated(made)
            with _built_guard:
                if id(made) in _built:
                    raise LearningError(
                        "the factory returned an instance that another worker is stepping; "
                        "it must build a new simulator on every call"
                    )
                _built[id(made)] = made
            self._simulator, self._id = simulator, id(made)
        return self._simulator
