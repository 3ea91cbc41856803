"""How far a campaign has come."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class ProgressEvent:
    """A campaign's state, with every count in simulator steps.

    Attributes:
        steps_done: Those that were taken or reused so far.
        steps_planned: The expected total. It may be revised, and is never below ``steps_done``.
        steps_reused: The part of ``steps_done`` that came from the run store.
        seconds_left: ``None`` until the simulator's speed is known.
        message: Something to tell the user once, such as a restart of the solver.
    """

    stage: str
    steps_done: int
    steps_planned: int
    steps_reused: int
    seconds_left: float | None
    message: str = ""


class Progress:
    """Counts steps on any thread, but tells the listener only on the one that made it.

    Without news it does so at most ten times a second.
    """

    def __init__(self, listener: Callable[[ProgressEvent], object] | None, done: int) -> None:
        self.planned = 0
        self._listener = listener
        self._owner, self._lock = threading.get_ident(), threading.Lock()
        self._messages: deque[str] = deque()
        self._stage = ""
        self._done = self._asked = done
        self._reused = self._timed_steps = 0
        self._seconds = 0.0
        self._clock = self._told = time.monotonic()

    def start(self, stage: str, asked: int) -> None:
        """Resume the clock, for work that will bring the count to ``asked``."""
        self._clock, self._asked = time.monotonic(), asked
        if stage != self._stage:
            self._stage = stage
            self._tell()

    def advance(self, steps: int) -> None:
        """Count steps that the simulator has just taken."""
        with self._lock:
            now = time.monotonic()
            self._seconds += now - self._clock
            self._clock = now
            self._timed_steps += steps
        self.skip(steps)

    def reuse(self, steps: int) -> None:
        self._reused += steps
        self.skip(steps)

    def skip(self, steps: int) -> None:
        """Count steps that say nothing of the simulator's speed."""
        with self._lock:
            self._done += steps
        self.poll()

    def say(self, message: str) -> None:
        self._messages.append(message)
        self.poll()

    def poll(self) -> None:
        if threading.get_ident() != self._owner:
            return
        while self._messages:
            self._tell(self._messages.popleft())
        if self._stage and time.monotonic() - self._told >= 0.1:
            self._tell()

    def finish(self, done: int) -> None:
        """A batch has ended at this count, and the learner may now be silent for a while."""
        self._done = self._asked = max(done, self._done)
        self.poll()
        self._tell()

    def _tell(self, message: str = "") -> None:
        self._told = time.monotonic()
        if self._listener is None:
            return
        done = self._done
        planned = max(self.planned, self._asked, done)
        left = (planned - done) * self._seconds / self._timed_steps if self._timed_steps else None
        self._listener(ProgressEvent(self._stage, done, planned, self._reused, left, message))
