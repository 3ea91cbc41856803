"""From the numbers of a result file to one column per record."""

import numpy as np

from ...protocol import Array, SimulatorError
from .records import Numbers
from .settings import Column, ResultFile

Records = tuple[Array, Array | None]  # a column for each, and their times if the solver prints them


def history(numbers: Numbers, result: ResultFile, size: int, count: int, partial: bool) -> Records:
    """The ``size`` wanted columns of a file that is to hold ``count`` records.

    Of a ``partial`` file, only the records before the first that is missing or not finite count.
    """
    try:
        positions = _positions(numbers, result, size, count, partial)
    except SimulatorError:
        # A solver that blows up often stops early, and that is then the cause to report.
        if (bad := np.flatnonzero(~np.isfinite(numbers.values))).size:
            raise numbers.diverged(result.file, int(bad[0])) from None
        raise
    width = len(positions)
    clock = [column_index(result.time_column, numbers, result, width)] if result.time_column else []
    if result.columns is None:
        chosen = [j for j in range(width) if j not in clock]
    else:
        chosen = [column_index(column, numbers, result, width) for column in result.columns]
    positions = positions[chosen + clock]
    values = numbers.values[positions]
    if not (finite := np.isfinite(values)).all():
        if not partial:
            raise numbers.diverged(result.file, int(positions[~finite].min()))
        values = values[:, : finite.all(axis=0).argmin()]
    return (values[:-1], values[-1]) if clock else (values, None)


def has_column(numbers: Numbers, result: ResultFile, size: int, column: Column) -> bool:
    try:
        column_index(column, numbers, result, _width(numbers, result, size))
    except SimulatorError:
        return False
    return True


def _positions(
    numbers: Numbers, result: ResultFile, size: int, records: int, partial: bool
) -> np.ndarray:
    """The index of each of the file's values, a row per column of the file."""
    width, total = _width(numbers, result, size), numbers.values.size
    if partial and not result.transposed and (result.interpolate or total < width * records):
        records = total // width
        total = width * records
    elif result.interpolate:
        records = max(1, -(-total // width))
    if total != width * records:
        problem = "is short" if total < width * records else "is too long"
        advice = numbers.doubt and f" Passed over: {numbers.doubt}."
        if not advice and total == width * (records - 1) and result.has_start:
            advice = " If the solver does not write the starting state, set has_start = false."
        elif not advice and total > width * records:
            advice = " Say what to read with columns, width, block, after, prefix or skip_lines."
        raise SimulatorError(
            f"{result.file} {problem}: it holds {total} numbers, not {records} records of "
            f"{width}.{advice}".rstrip(".")
        )
    run = records if result.transposed else width
    ends = set(np.cumsum(numbers.counts).tolist())
    if len(ends) > 1 and not ends.issuperset(range(run, total, run)):
        raise SimulatorError(
            f"the lines of {result.file} do not end with its records of {run} numbers; "
            "check width and transposed"
        )
    order = np.arange(total)
    return order.reshape(width, records) if result.transposed else order.reshape(records, width).T


def _width(numbers: Numbers, result: ResultFile, size: int) -> int:
    if result.width:
        least = size + (result.time_column is not None)
        if result.columns is None and result.width != least:
            raise SimulatorError(f"say with columns which of the {result.width} to take")
        return result.width
    if result.columns is None or not numbers.values.size:
        return size + (result.time_column is not None)
    if not numbers.counts:
        raise SimulatorError(f"give the width of the records in {result.file}")
    if result.transposed:
        return len(numbers.counts)
    usual = numbers.counts[0]
    for row, count in enumerate(numbers.counts[:-1]):  # a short last line is a short file
        if count != usual:
            raise SimulatorError(
                f"{result.file} has {usual} numbers in its first row, but {count} in the row "
                f"from {numbers.place(numbers.starts[row])}; give width if records run "
                "over several lines, or skip_lines if the first is a title"
            )
    return usual


def column_index(column: Column, numbers: Numbers, result: ResultFile, width: int) -> int:
    """The place of ``column``, from 0, in a row of ``width`` numbers."""
    if isinstance(column, int):
        if column > width:
            raise SimulatorError(f"{result.file} has {width} columns, so no column {column}")
        return column - 1
    headers = [names for names in numbers.names if len(names) == width]
    for fold in (str, str.casefold):
        for names in reversed(headers):
            if (folded := [fold(name) for name in names]).count(fold(column)) == 1:
                return folded.index(fold(column))
    has = f"its columns are {', '.join(headers[-1])}" if headers else "no header names them all"
    raise SimulatorError(
        f"{result.file} has no single column {column!r}; {has}. Columns can also be numbers, from 1"
    )
