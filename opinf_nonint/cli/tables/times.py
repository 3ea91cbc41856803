"""Read the time of each row, from numbers, durations, dates, or a date beside a time of day."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from ...protocol import Array
from ...protocol.labels.names import quoted
from ...protocol.labels.units import is_unit_alone, seconds_per, split_unit, time_unit
from .cells import is_value
from .moments import DAY, Moment, date_orders, is_day, moment
from .settings import DateOrder, Settings
from .table import Table, TableError, warn

# These say that the numbers are in the unit of dt, or tell their zone and not their unit.
_NO_UNITS = {"", "-", "--", "1", "utc", "gmt", "local"}
_LATEST = 1e11  # seconds from 1970 to the year 5138, or milliseconds to 1973
# From about 1980 to 2060: in Excel, in MATLAB, and as Julian days.
_DAY_NUMBERS = (29e3, 59e3), (723e3, 753e3), (2444e3, 2474e3)
DATE_WORD = re.compile(r"(?<![a-z])(?:date|datum|fecha)", re.IGNORECASE)
_INTERVAL = re.compile(r"(?P<start>.*(?P<clock>\d\d:\d\d))-(?P<end>\d\d:\d\d)")


@dataclass(frozen=True, eq=False)
class Times:
    """A time for each row.

    Attributes:
        unit: That of ``values`` in seconds; None if they are taken to be in the unit of dt.
        guess: What was assumed in reading them. It needs saying unless they agree with dt.
        unlikely: Whether the guess is too weak to resample by.
        named_by_unit: Whether the column is called "hour" or the like, as where dt counts those.
    """

    values: Array
    unit: float | None
    guess: str = ""
    unlikely: bool = False
    named_by_unit: bool = False


def read_times(table: Table, columns: Sequence[int], settings: Settings) -> Times:
    """The times in one column, or in a column of dates and one of times of day."""
    last = columns[-1]
    unit = settings.time_unit or unit_in_name(table.name(last))
    cells = {j: _cells(table, j, unit) for j in columns}
    if not cells[last]:
        return _numbers(table, last, unit)
    dates = cells[columns[0]]
    readings, errors = {}, {}
    for order in [settings.dates] if settings.dates else date_orders(dates[0]):
        try:
            parts = [_moments(cells[j], order, table, j) for j in columns]
            readings[order] = _elapsed(parts)
        except TableError as error:
            errors[order] = error
    if not readings:  # the fault is that of the order which suits most rows
        raise errors[min(errors, key=lambda order: [moment(x, order) for x in dates].count(None))]
    times = _one_reading(readings, table, columns[0], resampled=settings.time != "check")
    if all(map(is_day, parts[-1])) and (repeats := np.diff(times.values) == 0).any():
        raise TableError(
            f"{table.place(int(repeats.argmax()) + 1)}: the date in {table.title(last)} repeats, "
            "and no column holds a time of day such as 10:30"
        )
    kinds = {one.kind for part in parts for one in part}
    if kinds == {"short clock"}:
        return _short_clock(times.values, unit, table, last)
    if kinds <= {"clock", "short clock"}:  # Excel writes 59:59.5, and leaves out the hour
        hourly = all(cell.count(":") == 1 and cell[-1].isdecimal() for cell in cells[last])
        return Times(_unwrapped(times.values, 3600 if hourly else DAY), 1.0)
    return times


def unit_in_name(name: str) -> str:
    """The unit of a column that serves as the time, whatever it is called."""
    if (unit := time_unit(name)) is not None:
        return unit
    stem, unit = split_unit(name)
    ending = re.split(r"[\W_]+|(?<=[a-z]{2})(?=[A-Z])", stem.rstrip("_.>}"))[-1]
    return unit or (ending if len(stem) > 1 and seconds_per(ending) else "")


def _cells(table: Table, j: int, unit: str) -> list[str]:
    """The dates, times of day or durations in column ``j``; none if it holds plain numbers."""
    first = table.text(0, j)
    if moment(first) is None:
        if re.search(r"\d", first) and not is_value(first):
            raise TableError(
                f"{table.place(0)}, {table.title(j)}: {quoted(first)} is no known way to write "
                "a time; write it as in 1.5, 90 sec or 2024-03-01 10:30:00"
            )
        return [] if seconds_per(unit) else _unpacked(table.column(j), table.name(j))
    cells = [table.text(row, j) for row in range(table.length)]
    # In 10:00-10:15 the second time is no offset from UTC, if the next row begins with it.
    spans = list(filter(None, map(_INTERVAL.fullmatch, cells)))
    joined = sum(span["end"] == following["clock"] for span, following in pairwise(spans))
    if len(spans) == len(cells) and joined >= len(cells) / 2:
        return [span["start"] for span in spans]
    return cells


def _unpacked(values: Array, name: str) -> list[str]:
    """Numbers such as 20240301 or 202403011030 as dates, if they all are."""
    digits = f"{values[0]:.0f}"
    lengths = {8, 10, 12, 14} if DATE_WORD.search(name) else {8, 12, 14}  # Unix times have 10
    if len(digits) in lengths and digits[:2] in {"19", "20"} and not (values % 1).any():
        with suppress(ValueError):
            padded = (f"{value:.0f}".ljust(14, "0") for value in values)
            return [str(datetime.fromisoformat(f"{x[:8]}T{x[8:]}")) for x in padded]
    return []


def _numbers(table: Table, j: int, unit: str) -> Times:
    values, name, title = table.column(j), table.name(j), table.title(j)
    if seconds := seconds_per(re.sub(r"\s(?:since|from)\s.*", "", unit).strip()):
        return Times(
            values, seconds, named_by_unit=is_unit_alone(name) and unit == unit_in_name(name)
        )
    remedy = "give its unit with --time-unit, where s leaves the numbers as they are"
    if unit.casefold() not in _NO_UNITS:
        raise TableError(f"{quoted(unit)} in {title} is not a known unit of time; {remedy}")
    if values[0] > _LATEST:
        return Times(values, None, f"{title} is too large for seconds since 1970; {remedy}", True)
    if any(first < values[0] < last for first, last in _DAY_NUMBERS):
        dated = bool(DATE_WORD.search(name))
        return Times(values, None, f"{title} may count days, as Excel does; {remedy}", dated)
    if name and time_unit(name) is None:
        return Times(values, None, f"{title} is taken for the time; to confirm that, {remedy}")
    return Times(values, None)


def _moments(cells: list[str], order: DateOrder, table: Table, j: int) -> list[Moment]:
    moments: list[Moment] = []
    for row, cell in enumerate(cells):
        found = moment(cell, order)
        first = moments[0] if moments else found
        if found is None or first is None or (found.kind == "date") != (first.kind == "date"):
            fault = f"is not a time like {quoted(cells[0])}" if row else f"is not {order}"
        elif found.zone != first.zone:
            fault = f"is in another zone than {table.place(0)}; give each an offset such as +01:00"
        else:
            moments.append(found)
            continue
        raise TableError(f"{table.place(row)}, {table.title(j)}: {quoted(cell)} {fault}")
    return moments


def _elapsed(parts: list[list[Moment]]) -> Array:
    """The seconds since the first row, subtracted before they are rounded to floats."""
    totals = [sum(one.seconds for one in row) for row in zip(*parts, strict=True)]
    return np.array([float(total - totals[0]) for total in totals])


def _one_reading(
    readings: dict[DateOrder, Array], table: Table, j: int, *, resampled: bool
) -> Times:
    """Of the orders in which the dates are valid, the one in which the least time passes.

    If the dates also rise in another, and give other steps, nothing is resampled by this guess.
    """
    seconds = min(readings.values(), key=np.ptp)
    rivals = {order: x for order, x in readings.items() if x is seconds or (np.diff(x) >= 0).all()}
    differs = np.any([other != seconds for other in rivals.values()], axis=0)
    if not differs.any():
        return Times(seconds, 1.0)
    row = int(differs.argmax())
    guess = (
        f"{quoted(table.text(row, j))} at {table.place(row)} is an ambiguous date; say what "
        f"comes first with {' or '.join(f'--dates {order}' for order in rivals)}"
    )
    if 0 <= np.diff(seconds).min() <= np.diff(seconds).max() < DAY:
        return Times(seconds, 1.0, guess, unlikely=True)
    # Here even agreement with dt proves little, as the days may be months.
    if resampled or np.diff(seconds).min() < 0:
        raise TableError(guess)
    warn(guess)
    return Times(seconds, 1.0)


def _short_clock(seconds: Array, unit: str, table: Table, j: int) -> Times:
    """Times such as 10:30, whose first number counts hours unless ``unit`` says minutes."""
    leading = unit.casefold().partition(":")[0]
    if leading == "mm" or seconds_per(leading) == 60:
        return Times(seconds / 60, 1.0)
    guess = (
        f"{quoted(table.text(0, j))} in {table.title(j)} is taken for hours and minutes; "
        "pass --time-unit h to confirm that, or --time-unit min for minutes and seconds"
    )
    certain = leading == "hh" or seconds_per(leading) == 3600
    return Times(_unwrapped(seconds, DAY), 1.0, "" if certain else guess)


def _unwrapped(seconds: Array, period: int) -> Array:
    """A clock that falls by more than half its period has gone round, as at midnight."""
    if np.ptp(seconds) > period:
        return seconds
    rounds = np.cumsum(np.diff(seconds, prepend=0) < -period / 2)
    return np.where(rounds, (seconds + period * rounds).round(9), seconds)  # the sum has round-off
