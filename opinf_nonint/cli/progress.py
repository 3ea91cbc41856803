"""Show a campaign's progress: a bar on a terminal, plain lines elsewhere and in the log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from ..sampling.progress import ProgressEvent
from .messages import log, say

Listener = Callable[[ProgressEvent], None]

_SECONDS_BETWEEN_LINES = 5, 600  # the least and the most; otherwise a tenth of the time so far


@contextmanager
def shown_progress() -> Iterator[Listener]:
    console = Console(stderr=True)
    if not (sys.stderr.isatty() and console.is_interactive):
        yield Lines(say)
        return
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=None),
        TextColumn("{task.fields[status]}", markup=False),
        TimeElapsedColumn(),
    )
    # Standard output may be a file, and is then not the bar's to take over.
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty())
    task, lines = bar.add_task("starting", total=None, status=""), Lines(log)

    def update(event: ProgressEvent) -> None:
        lines(event)
        bar.update(
            task,
            description=event.stage,
            completed=event.steps_done,
            total=event.steps_planned + 1,  # a full bar would stop its spinner while a fit goes on
            status=status(event),
        )

    with bar:
        yield update


class Lines:
    """Writes a line for each new stage, and ever more seldom within one."""

    def __init__(
        self, write: Callable[[str], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._write, self._clock = write, clock
        self._stage = ""
        self._begun = self._written = clock()

    def __call__(self, event: ProgressEvent) -> None:
        if event.message:
            say(event.message)
        now = self._clock()
        least, most = _SECONDS_BETWEEN_LINES
        due = now - self._written >= min(max((now - self._begun) / 10, least), most)
        if event.stage and (event.stage != self._stage or due):
            self._stage, self._written = event.stage, now
            self._write(f"{event.stage}: {status(event)}")


def status(event: ProgressEvent) -> str:
    text = f"{event.steps_done:,} of {event.steps_planned:,} steps"
    if event.steps_reused:
        text += f" ({event.steps_reused:,} reused)"
    if event.seconds_left is not None and event.seconds_left >= 1:
        text += f", {_duration(event.seconds_left)} left"
    return text


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
