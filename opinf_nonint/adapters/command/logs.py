"""What a solver says while it runs: failures that its exit status hides, and warnings."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...protocol import SimulatorError
from .process import STDERR, STDOUT
from .settings import CommandSettings

# Neither a count ("no error", "warning: 0") nor a residual ("error: 1e-9") is a complaint.
_NO_FIGURE = r"(?!\s*(?:=|norm|estimate|:?\s*[-+]?[\d.]+(?:e[-+]?\d+)?\s*$))"
_ERROR = rf"(?:^\W*(?:error|fatal)\b|\bfatal error\b|\berror(?= ?:|\])){_NO_FIGURE}"
_WARNING = rf"(?<!\bno )(?<!\b0 )(?:\bwarn(?:ing)?\b|warning(?=:)){_NO_FIGURE}"
_COMPLAINT = re.compile(f"{_WARNING}|{_ERROR}", re.IGNORECASE)

_WORDS = re.compile(r"[A-Za-z]{4}")  # more than NaN or Inf has

_MOST_WARNINGS = 5
_MESSAGE_LINES = 3  # a message often goes on in the next lines, which name the card or the cause
_LINE_LENGTH = 2_000  # a longer line is data, and is read in pieces


class Logs:
    """Reads each run's logs. ``warnings`` gathers the first few that differ in their words."""

    def __init__(self, settings: CommandSettings) -> None:
        self._names = [STDOUT, *settings.logs, STDERR]
        self._failures = list(map(_compiled, settings.fail_on))
        given = settings.warn_on
        self._warnings = [_COMPLAINT] if given is None else list(map(_compiled, given))
        self._seen: dict[str, str] = {}

    @property
    def warnings(self) -> list[str]:
        return list(self._seen.values())

    def review(self, run: Path) -> None:
        """Note the warnings of the run in this folder, and raise if it says that it has failed."""
        for path in self._paths(run):
            for number, message in _messages(path, self._failures):
                name = path.relative_to(run)
                raise SimulatorError(f"fail_on matches {name}, line {number}: {message}")
            for _, message in _messages(path, self._warnings):
                if len(self._seen) == _MOST_WARNINGS:
                    break
                self._seen.setdefault(re.sub(r"[-+.\d]+", "", message), message)

    def last_words(self, run: Path) -> str:
        """The last message that tells of a failure, or else the last line of words."""
        paths = self._paths(run)
        patterns = [*self._failures, re.compile(_ERROR, re.IGNORECASE)]
        failures = (text for path in paths for _, text in _messages(path, patterns))
        words = (line for path in paths for line in _lines(path) if _WORDS.search(line))
        last = deque(failures, 1) or deque(words, 1)
        return _shortened(last[0]) if last else ""

    def _paths(self, run: Path) -> list[Path]:
        return [path for name in self._names for path in sorted(run.glob(name)) if path.is_file()]


def _compiled(pattern: str) -> re.Pattern[str]:
    """Matches ``pattern`` as plain text, as ``*ERROR`` must be, and as a regular expression.

    The latter is left out where it would match nearly every line, as ``[ERROR]`` or ``#*`` would.
    """
    plain = re.escape(pattern)
    with suppress(re.error):
        if not (re.search(r"(?<!\\)\[ *[A-Za-z]{3,} *\]", pattern) or re.match(pattern, "")):
            return re.compile(f"{pattern}|{plain}")
    return re.compile(plain)


def _messages(path: Path, patterns: list[re.Pattern[str]]) -> Iterator[tuple[int, str]]:
    """Each line that matches, by its number, with the lines that continue it."""
    first, message = 0, list[str]()
    for number, line in enumerate(_lines(path) if patterns else (), 1):
        matches = any(pattern.search(line) for pattern in patterns)
        if message:
            is_indented = _indent(line) > _indent(message[0])
            continues = is_indented or message[-1].rstrip().endswith(":")
            if continues and line.strip() and len(message) < _MESSAGE_LINES:
                message.append(line)
                continue
            yield first, _shortened(" ".join(message))
        first, message = number, [line] if matches else []
    if message:
        yield first, _shortened(" ".join(message))


def _lines(path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8", errors="replace") as file:
        while line := file.readline(_LINE_LENGTH):
            yield line.rstrip()


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())


def _shortened(message: str, length: int = 300) -> str:
    text = " ".join(message.split())
    return text if len(text) <= length else f"{text[:length]}..."
