"""Hold a table's time column against the time step."""

import numpy as np

from ...protocol import Array
from .names import seconds_per_unit
from .table import Table, TableError

_MOST_RESAMPLED_STEPS = 10**8


def first_mismatch(times: Array, dt: float) -> int | None:
    """The first row that is not a whole step after the one before, up to rounding in print."""
    expected = times[0] + dt * np.arange(len(times))
    printed = 1e-5 * np.abs(expected)  # six significant digits, here and in the first row
    off = np.abs(times - expected) > 0.005 * dt + np.minimum(printed, 0.25 * dt)
    return int(off.argmax()) if off.any() else None


def on_time_steps(values: Array, table: Table, column: int, dt: float, time: str) -> Array:
    """``values`` as they are if their times agree with ``dt``; else resampled, or refused."""
    try:
        times = table.column(column)
    except TableError as error:
        raise TableError(f"{error}; to do without the time column, pass --time ignore") from None
    name = table.names[column] if table.names else ""
    times = times * (seconds_per_unit(name) or 1.0)
    row = first_mismatch(times, dt)
    if row is None:
        return values
    title = f"column {name!r}" if name else "the first column"
    if (back := np.flatnonzero(np.diff(times) <= 0)).size:
        row = int(back[0]) + 1
        raise TableError(
            f"{table.place(row)}: the time in {title} goes from {times[row - 1]:.10g} to "
            f"{times[row]:.10g}; it must increase by dt = {dt:g} a row. Sort or mend the rows, "
            "or pass --time ignore to take one row per step"
        )
    if time == "check":
        raise TableError(
            f"{table.place(row)}: the time in {title} is {times[row]:.10g}, but steps of "
            f"dt = {dt:g} lead to {times[0] + row * dt:.10g}. Pass --time hold or --time linear "
            "to resample the table, or --time ignore to take one row per step"
        )
    return _resample(values, (times - times[0]) / dt, time)


def _resample(values: Array, steps: Array, time: str) -> Array:
    """The signals at every whole step up to the last of ``steps``."""
    if steps[-1] > _MOST_RESAMPLED_STEPS:
        raise TableError(f"its times span {steps[-1]:.3g} steps; are they in the unit of dt?")
    slack = 1e-6
    grid = np.arange(int(steps[-1] + slack) + 1)
    if time == "hold":
        return values[:, np.searchsorted(steps, grid + slack, side="right") - 1]
    return np.array([np.interp(grid, steps, row) for row in values]).reshape(-1, len(grid))
