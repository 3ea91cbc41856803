"""How far a campaign has come."""

import time
from collections.abc import Callable
from dataclasses import dataclass

_SECONDS_BETWEEN_EVENTS = 0.1


@dataclass(frozen=True)
class ProgressEvent:
    """A campaign's state, with every count in simulator steps.

    Attributes:
        steps_done: Those that were taken or reused so far.
        steps_planned: The expected total. It may be revised, and is never below ``steps_done``.
        steps_reused: The part of ``steps_done`` that came from the run store.
        seconds_left: ``None`` until the simulator's pace is known.
        message: Something to tell the user once, such as a restart of the solver.
    """

    stage: str
    steps_done: int
    steps_planned: int
    steps_reused: int
    seconds_left: float | None
    message: str = ""


class Meter:
    """Counts steps and tells a listener, at most ten times a second unless there is news."""

    def __init__(self, listener: Callable[[ProgressEvent], object] | None) -> None:
        self.planned = 0
        self._listener = listener
        self._stage = ""
        self._done = self._reused = self._timed_steps = 0
        self._seconds = 0.0
        self._clock = self._told = time.monotonic()

    def start(self, stage: str) -> None:
        """Resume the clock: the time since the last burst was not the simulator's."""
        self._clock = time.monotonic()
        if stage != self._stage:
            self._stage = stage
            self.tell()

    def advance(self, steps: int) -> None:
        """Count steps that the simulator has just taken."""
        now = time.monotonic()
        self._seconds += now - self._clock
        self._clock = now
        self._timed_steps += steps
        self.skip(steps)

    def reuse(self, steps: int) -> None:
        self._reused += steps
        self.skip(steps)

    def skip(self, steps: int) -> None:
        """Count steps that say nothing of the simulator's pace."""
        self._done += steps
        if time.monotonic() - self._told >= _SECONDS_BETWEEN_EVENTS:
            self.tell()

    def tell(self, message: str = "") -> None:
        self._told = time.monotonic()
        if self._listener is None or not (self._stage or message):
            return
        planned = max(self.planned, self._done)
        left = None
        if self._timed_steps:
            left = (planned - self._done) * self._seconds / self._timed_steps
        self._listener(ProgressEvent(self._stage, self._done, planned, self._reused, left, message))
