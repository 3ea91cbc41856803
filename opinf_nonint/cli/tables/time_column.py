"""Find the time among the columns that are no inputs."""

import re
from collections.abc import Sequence
from itertools import groupby, takewhile

import numpy as np

from ...protocol import Array
from ...protocol.labels.units import is_unit_alone, may_be_temperature, seconds_per, time_unit
from .moments import is_day, moment
from .table import Table, TableError, warn
from .times import DATE_WORD, unit_in_name
from .timing import first_mismatch

_COUNTERS = {"", "#", "i", "k", "n", "no", "no.", "id", "index", "row", "step", "sample"}
_PLAIN_NAME = re.compile(r"time|t\b|t_|zeit|temp|tiempo", re.IGNORECASE)
_TIME_WORD = re.compile(
    r"(?<![a-z])(?:year|month|day|hour|minute|second|clock)s?(?![a-z])|time|zeit|^(?-i:t)\b",
    re.IGNORECASE,
)
# A time in a spelling that is not understood.
_TIME_TEXT = re.compile(r"\d{4}\D\d\d\D\d\d|\d[:h]\d\d|^\d\d?\.\d\d\.\d\d$")


def time_columns(table: Table, inputs: Sequence[int], dt: float) -> list[int]:
    """The column of the time; or that of the date and that of the time of day; or none."""
    spare = sorted(set(range(table.width)) - set(inputs) - table.blank)
    clock = _by_name_or_content(table, spare, dt) or _by_position(table, spare, inputs, dt)
    unused = [j for j in spare if j not in clock and _resembles_time(table, j)]
    if not clock and unused:
        warn(
            f"{table.title(unused[0])} is not used as the time, so each row is one step of {dt:g}; "
            "if that is meant, pass --time ignore"
        )
    if clock and (dates := [j for j in unused if _is_date_of(table, j, clock[0])]):
        warn(
            f"{table.title(dates[0])} is not understood as a date, so no whole day is taken to "
            "pass between two rows; write it as in 2024-03-01"
        )
    if clock and (rival := _rival(table, clock[-1], unused, inputs)) is not None:
        warn(
            f"column {rival + 1} holds other times than column {clock[-1] + 1}, at which all "
            "inputs are taken; save the signals with one time for each row"
        )
    return clock


def is_time(table: Table, j: int) -> bool:
    """By its name or its first cell. Anywhere but in the first column, "T" is a temperature."""
    name = table.name(j)
    named = time_unit(name) is not None and (j == 0 or not may_be_temperature(name))
    if named and not is_unit_alone(name):
        return True
    return (named or moment(table.text(0, j)) is not None) and not _wanders(table, j)


def runs_like_time(table: Table, j: int, dt: float) -> bool:
    """Whether a column of any name rises; or falls, but by steps of dt or in a unit of time."""
    gaps = _gaps(table, j)
    if (gaps > 0).all():
        return True
    timed = seconds_per(unit_in_name(table.name(j))) is not None and not _wanders(table, j)
    return bool(gaps.any()) and (timed or first_mismatch(-table.column(j), dt) is None)


def _by_name_or_content(table: Table, spare: list[int], dt: float) -> list[int]:
    found = [j for j in spare if is_time(table, j)]
    # Beside the wall clock, a log may have the solver's own time.
    if len(found) > 1 and (own := [j for j in found if _counts_steps(table, j, dt)]):
        return own[:1]
    days = [j for j in found if _holds_days(table, j)]
    clocks = [j for j in found if _holds_clock(table, j)]
    if days and clocks:
        return [days[0], clocks[0]]
    found = [j for j in found if not _is_note(table, j)]
    return sorted(found, key=lambda j: (j in days, not _has_plain_name(table, j)))[:1]


def _by_position(table: Table, spare: list[int], inputs: Sequence[int], dt: float) -> list[int]:
    if table.names:
        spare = [j for j in spare if j < min(inputs, default=2) and not _counts_rows(table, j)]
    return [j for j in spare[:1] if j <= len(table.blank) + 1 and runs_like_time(table, j, dt)]


def _resembles_time(table: Table, j: int) -> bool:
    if moment(table.text(0, j)) or _TIME_TEXT.search(table.text(0, j)):
        return True
    name = table.name(j)
    if _TIME_WORD.search(name) or DATE_WORD.search(name) or is_time(table, j):
        return _changes(table, j)
    return seconds_per(unit_in_name(name)) is not None and bool((_gaps(table, j) > 0).all())


def _is_date_of(table: Table, j: int, clock: int) -> bool:
    """Whether column ``j`` seems to give the days to a ``clock`` that has only times of day."""
    first = moment(table.text(0, clock))
    dated = DATE_WORD.search(table.name(j)) or table.name(j).casefold() == "day"
    return bool(first and first.kind.endswith("clock") and dated and _changes(table, j))


def _rival(table: Table, clock: int, unused: list[int], inputs: Sequence[int]) -> int | None:
    """A column of other times that stands between signals, as the third of time, a, time, b."""
    signal = min(set(range(clock + 1, table.width + 1)) - set(unused))
    last = max(inputs, default=0)
    return next((j for j in unused if signal < j < last and _times_differ(table, j, clock)), None)


def _times_differ(table: Table, j: int, clock: int) -> bool:
    if moment(table.text(0, j)):
        pairs = ((table.text(row, j), table.text(row, clock)) for row in range(table.length))
        return _changes(table, j) and any(ours != theirs for ours, theirs in pairs)
    gaps = _gaps(table, j)
    return bool((gaps > 0).all()) and not np.array_equal(gaps, _gaps(table, clock))


def _has_plain_name(table: Table, j: int) -> bool:
    return bool(_PLAIN_NAME.match(table.name(j))) and not may_be_temperature(table.name(j))


def _holds_days(table: Table, j: int) -> bool:
    cells = groupby(table.text(row, j) for row in range(table.length))
    return all(is_day(moment(cell)) for cell, _ in cells)


def _holds_clock(table: Table, j: int) -> bool:
    """Whether column ``j`` can hold times of day. Durations can, if they are named as the time."""
    first, named = moment(table.text(0, j)), time_unit(table.name(j)) is not None
    return first is not None and first.kind != "date" and (named or first.kind != "duration")


def _is_note(table: Table, j: int) -> bool:
    """A date or a duration that never changes is a note on the run."""
    first = table.text(0, j)
    others = (table.text(row, j) for row in range(1, table.length))
    return table.length > 1 and moment(first) is not None and all(x == first for x in others)


def _wanders(table: Table, j: int) -> bool:
    """Whether hours, durations or ratios such as 1:20 go up and down, as no time does."""
    cells = (moment(table.text(row, j)) for row in range(min(table.length, 200)))
    if not (moments := list(takewhile(lambda one: one and one.kind != "date", cells))):
        gaps = _gaps(table, j) if is_unit_alone(table.name(j)) else np.zeros(1)
    else:
        gaps = np.diff([float(one.seconds) for one in moments if one])
        if moments[0] and moments[0].kind != "duration":
            gaps = gaps[gaps > -1800]  # a clock goes round, after an hour or a day
    return bool((gaps > 0).any() and (gaps < 0).any())


def _counts_rows(table: Table, j: int) -> bool:
    name = table.names[j].strip().casefold()
    named = name in _COUNTERS or name.startswith("unnamed: ")
    return named and bool((_gaps(table, j) == 1).all())


def _counts_steps(table: Table, j: int, dt: float) -> bool:
    """Whether column ``j`` holds numbers that are ``dt`` apart."""
    gaps, unit = _gaps(table, j), seconds_per(unit_in_name(table.name(j))) or 1.0
    return bool(gaps.any()) and first_mismatch(table.column(j), dt / unit) is None


def _changes(table: Table, j: int) -> bool:
    return bool(_gaps(table, j).any()) or table.text(0, j) != table.text(table.length - 1, j)


def _gaps(table: Table, j: int) -> Array:
    """From each number to the next. A column of text counts as one that never changes."""
    try:
        with np.errstate(over="ignore"):
            return np.diff(table.column(j))
    except TableError:
        return np.zeros(1)
