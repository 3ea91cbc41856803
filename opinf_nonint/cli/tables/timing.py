"""Hold a table's times against the time step, and resample its signals onto the steps."""

import math

import numpy as np

from ...protocol import Array
from .settings import TimeMode
from .table import Table, TableError, warn
from .times import Times

_MOST_RESAMPLED_STEPS = 10**8
_IGNORE = "--time ignore to take one row per step"


@np.errstate(all="ignore")  # times that overflow agree with nothing
def first_mismatch(times: Array, dt: float) -> int | None:
    """The first row that is not a whole step after the one before, up to rounding in print."""
    expected = dt * np.arange(len(times))
    printed = 1e-5 * abs(expected + (times[0] if _may_be_rounded(times) else 0))  # six digits
    allowed = 0.005 * dt + np.minimum(printed + _resolution(times), 0.25 * dt)
    off = ~(abs(times - times[0] - expected) <= allowed)
    return int(off.argmax()) if off.any() else None


@np.errstate(all="ignore")
def usual_step(times: Times) -> float | None:
    """The step of evenly spaced times, or else their median gap. None if they never advance."""
    instants = np.unique(times.values)
    if len(instants) < 2:
        return None
    step = np.ptp(instants) / (len(instants) - 1)
    if first_mismatch(instants, step) is not None:
        step = np.median(np.diff(instants))
    return float(f"{step * (times.unit or 1.0):.10g}")  # without the round-off of the division


@np.errstate(all="ignore")
def on_time_steps(
    values: Array, times: Times, table: Table, column: int, dt: float, mode: TimeMode
) -> Array:
    """``values`` as they are if their times agree with ``dt``; else resampled, or refused."""
    step = dt / (times.unit or 1.0)
    if first_mismatch(times.values, step) is None:
        return values
    if mode == "check" and times.named_by_unit and first_mismatch(times.values, dt) is None:
        warn(
            f"dt = {dt:g} is taken to be in the unit of {table.title(column)}. If so, pass "
            "--time-unit s, which leaves the numbers as they are; if it is in seconds, --time hold"
        )
        return values
    last = _last_of_each_time(values, times.values, table, column)
    mismatch = first_mismatch(times.values[last], step)
    if mismatch is None and mode == "check":
        repeat = int(np.argmin(np.diff(times.values))) + 1
        warn(
            f"{table.place(repeat)} repeats the time before it. Of such rows only the last is "
            "used; if that is meant, pass --time hold"
        )
    if mismatch is None:
        return values[:, last]
    if mode == "check":
        gap = np.diff(times.values[last])[mismatch - 1] * (times.unit or 1.0)
        note = times.guess
        if times.unit != 1 and first_mismatch(times.values[last], dt) is None:
            note = "if dt is in the column's unit, --time-unit s leaves the numbers as they are"
        raise TableError(
            f"{table.place(last[mismatch])}: the time in {table.title(column)} advances by "
            f"{gap:.7g}{' s' if times.unit else ''}, but dt = {dt:g}. Pass --time hold, --time "
            f"linear or --time mean to resample the table, or {_IGNORE}"
            + (f". Note that {note}" if note else "")
        )
    if times.unlikely or (times.guess and np.ptp(times.values) < step):
        raise TableError(times.guess)
    if times.guess:
        warn(times.guess)
    return _resample(values, _in_steps(times.values, step), mode)


def _may_be_rounded(times: Array) -> bool:
    """Whether ``times`` are printed with seven digits at most, or held in single precision."""
    digits = times[times != 0] / 10 ** (np.floor(np.log10(abs(times[times != 0]))) - 6)
    short = abs(digits - digits.round()).max(initial=0) < 1e-6
    return bool(abs(times).max() < 1e7 and (short or (times.astype(np.float32) == times).all()))


def _resolution(times: Array) -> float:
    """The last decimal place that floats of this size hold: a microsecond in seconds since 1970."""
    return 10.0 ** math.ceil(math.log10(4 * math.ulp(abs(times).max())))


def _last_of_each_time(values: Array, times: Array, table: Table, column: int) -> np.ndarray:
    """The rows that count, where a solver has written two at each event. Times may not fall."""
    gaps, title = np.diff(times), table.title(column)
    if (gaps < 0).any():
        row = int(np.argmax(gaps < 0)) + 1
        before, after = (table.text(k, column) or f"{times[k]:.15g}" for k in (row - 1, row))
        remedy = "Put the oldest row first" if (gaps <= 0).all() else "Sort or mend the rows"
        raise TableError(
            f"{table.place(row)}: the time in {title} falls from {before:.64} to {after:.64}; "
            f"it must increase. {remedy}, or pass {_IGNORE}"
        )
    last = np.flatnonzero(np.append(gaps, 1))
    rows = np.median(np.diff(last, prepend=-1))
    lost = (
        f"{title} repeats each time for about {rows:.0f} rows. Save the times with more digits "
        f"and each signal in a column of its own, or pass {_IGNORE}"
    )
    if rows > 2:
        raise TableError(lost)
    # A staircase has two rows for each time too, but its values change only between those.
    if rows == 2 and not np.array_equal(values[:, last[:-1]], values[:, last[:-1] + 1]):
        warn(f"only the last row of each time is used, and {lost}")
    return last


def _in_steps(times: Array, step: float) -> Array:
    """The steps since the first row, the same whatever the origin of ``times``."""
    resolution = _resolution(times)
    elapsed = times - times[0]
    if times[0] and resolution > 1e-22:  # smaller powers of ten are not exact
        elapsed = elapsed.round(-round(math.log10(resolution)))
    steps = elapsed / step
    if not steps[-1] <= _MOST_RESAMPLED_STEPS:
        raise TableError(
            f"its times span {steps[-1]:.3g} steps, past the limit of {_MOST_RESAMPLED_STEPS:,}; "
            "if they are not in the unit of dt, pass --time-unit"
        )
    whole = steps.round()
    return np.where(abs(steps - whole) <= 1e-6 + 0.5 * resolution / step, whole, steps)


def _resample(values: Array, steps: Array, mode: TimeMode) -> Array:
    """The signals at every whole step up to the last of ``steps``."""
    grid = np.arange(int(steps[-1]) + 1)

    def held(at: np.ndarray) -> Array:
        return values[:, np.searchsorted(steps, at, side="right") - 1]

    if mode == "hold":
        return held(grid)
    if mode == "linear":
        return np.array([np.interp(grid, steps, row) for row in values]).reshape(-1, len(grid))
    # Each row holds until the next, and the last as long as the one before it.
    end = min(steps[-1] + (np.diff(np.unique(steps))[-1] if steps[-1] else 1), len(grid))
    starts = np.union1d(steps, grid)
    lengths, first = np.diff(starts, append=end), np.searchsorted(starts, grid)
    # As a change from the step's first value, a constant comes out exactly.
    base = held(grid)
    changes = (held(starts) - base[:, starts.astype(np.intp)]) * lengths
    return base + np.add.reduceat(changes, first, axis=1) / np.add.reduceat(lengths, first)
