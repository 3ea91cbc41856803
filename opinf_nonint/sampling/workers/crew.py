"""Hand jobs to lanes, and retry those whose solver was lost."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

from ...protocol import SimulatorError, SimulatorLostError
from .lanes import Lane

T = TypeVar("T")
Notify = Callable[[str], object]

ATTEMPTS = 3
_CLOSING_SECONDS = 30.0
_HURRIED_SECONDS = 1.0


@dataclass
class _Job:
    work: Callable[[Lane], Any]
    future: Future[Any] = field(default_factory=Future)
    attempts: int = 0
    loss: SimulatorLostError | None = None

    def attempt(self, lane: Lane, notify: Notify) -> bool:
        """Settle the future and return true, unless the job deserves another try."""
        self.attempts += 1
        try:
            self.future.set_result(self.work(lane))
        except SimulatorLostError as error:
            self.loss = error
            if self.attempts < ATTEMPTS:
                notify(f"The solver was lost; trying the burst again. {error}")
                return False
            self.fail(f"the solver was lost {ATTEMPTS} times on the same burst", error)
        except Exception as error:
            self.future.set_exception(error)
        return True

    def give_up(self, error: BaseException) -> None:
        """No lane is left, the last one because of ``error``."""
        if self.loss is None:
            self.future.set_exception(error)
        else:
            self.fail(f"the solver was lost and did not come back ({error})", self.loss)

    def fail(self, summary: str, cause: SimulatorLostError) -> None:
        error = SimulatorLostError(f"{summary}: {cause}")
        error.__cause__ = cause
        self.future.set_exception(error)


class Crew:
    """One lane, worked in the caller's thread: a job is finished when ``submit`` returns."""

    def __init__(self, lane: Lane, notify: Notify) -> None:
        self._lanes, self._notify = [lane], notify

    def submit(self, work: Callable[[Lane], T]) -> Future[T]:
        job = _Job(work)
        while not job.future.done():
            try:
                self._lanes[0].prepare()
            except Exception as error:
                job.give_up(error)
            else:
                job.attempt(self._lanes[0], self._notify)
        return job.future

    def muster(self) -> int:
        """Put every lane to work, and say how many jobs may usefully wait for one or run."""
        return 0

    def close(self, hurry: bool) -> None:
        self._lanes[0].close()


class ParallelCrew(Crew):
    """A thread per lane. A lane that cannot be made ready retires, and the others carry on.

    Only one lane is started before ``muster``, since a plan needs no more than one instance.
    ``recruit`` gives the lanes that have become available since it was last called.
    """

    def __init__(
        self,
        lanes: Sequence[Lane],
        notify: Notify,
        recruit: Callable[[], Sequence[Lane]] = tuple,
        dismiss: Callable[[], object] = tuple,
    ) -> None:
        self._reserve, self._notify = list(lanes), notify
        self._recruit, self._dismiss = recruit, dismiss
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        self._guard = threading.RLock()
        self._lanes = []
        self._threads: list[threading.Thread] = []
        self._fatal: BaseException | None = None
        self._start_next()

    def submit(self, work: Callable[[Lane], T]) -> Future[T]:
        job = _Job(work)
        self._enqueue(job)
        return job.future

    def muster(self) -> int:
        recruits = self._recruit()
        with self._guard:
            self._reserve += recruits
            while self._reserve:
                self._start_next()
            return len(self._lanes) + 1

    def close(self, hurry: bool) -> None:
        with self._guard:
            self._stop(SimulatorError("the campaign is closed"))
            for lane in self._lanes:
                self._jobs.put(None)
                lane.abort()
        deadline = time.monotonic() + (_HURRIED_SECONDS if hurry else _CLOSING_SECONDS)
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        self._dismiss()

    def _start_next(self) -> None:
        self._lanes.append(self._reserve.pop(0))
        self._threads.append(
            threading.Thread(target=self._serve, args=self._lanes[-1:], daemon=True)
        )
        self._threads[-1].start()

    def _serve(self, lane: Lane) -> None:
        job = None
        try:
            lane.prepare()
            while job := self._jobs.get():
                if not job.attempt(lane, self._notify):
                    self._enqueue(job)
                job = None  # or its result would stay alive until the next job comes
                if self._fatal is None:
                    lane.prepare()
        except BaseException as error:  # even a solver's sys.exit must not strand the caller
            if job is not None:
                job.future.set_exception(error)
            self._retire(lane, error)
        finally:
            lane.close()

    def _enqueue(self, job: _Job) -> None:
        with self._guard:
            if self._fatal is None:
                self._jobs.put(job)
            else:
                job.give_up(self._fatal)

    def _retire(self, lane: Lane, error: BaseException) -> None:
        with self._guard:
            self._lanes.remove(lane)
            if self._fatal is not None:
                return
            if isinstance(error, SimulatorError) and (self._lanes or self._reserve):
                self._notify(f"A worker is lost; the others carry on. {error}")
                if not self._lanes:
                    self._start_next()
            else:
                self._stop(error)

    def _stop(self, error: BaseException) -> None:
        self._fatal = error
        self._reserve.clear()
        with suppress(queue.Empty):
            while job := self._jobs.get_nowait():
                job.give_up(error)
