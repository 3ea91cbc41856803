"""Decide which column is which input."""

import re
from collections.abc import Sequence

from ...protocol.labels.names import AmbiguousNameError, are_shuffled, find_labels, listed, quoted
from .table import Table, TableError
from .time_column import is_time, runs_like_time, time_columns
from .timing import first_mismatch


def choose_inputs(
    table: Table, labels: Sequence[str], named: bool, columns: Sequence[str | int] | None, dt: float
) -> list[int]:
    """The column of each label: by the user's ``columns``, else by name, else in order."""
    if columns is None:
        return _by_header(table, labels, named, dt) if table.names else _in_order(table, labels, dt)
    if len(columns) != len(labels):
        raise TableError(f"--columns needs one entry for each of: {listed(labels)}")
    return [_given_column(table, str(column)) for column in columns]


def choose_time(table: Table, inputs: Sequence[int], in_order: bool, dt: float) -> list[int]:
    """The columns of the time. Without a header, those before inputs ``in_order`` must be it."""
    if table.names or not in_order:
        return time_columns(table, inputs, dt)
    return [j for j in range(min(inputs, default=table.width)) if j not in table.blank]


def find_columns(table: Table, labels: Sequence[str]) -> list[int | None]:
    try:
        return find_labels(table.names, labels)
    except AmbiguousNameError as error:
        numbers = " and ".join(str(j + 1) for j in error.positions[:4])
        raise TableError(
            f"columns {numbers} could each be {quoted(error.label)}; "
            "choose by number with --columns"
        ) from None


def _given_column(table: Table, column: str) -> int:
    if (found := find_columns(table, [column])[0]) is not None:
        return found
    if re.fullmatch(r"\d{1,9}", column.strip()) and 1 <= int(column) <= table.width:
        return int(column) - 1
    has = f"the columns {listed(table.names)}" if table.names else "no header"
    raise TableError(
        f"has {has}; --columns takes names, or numbers from 1 to {table.width}, "
        f"not {quoted(column)}"
    )


def _by_header(table: Table, labels: Sequence[str], named: bool, dt: float) -> list[int]:
    found = find_columns(table, labels)
    if None not in found:
        return [j for j in found if j is not None]
    filled = [j for j in range(table.width) if j not in table.blank]
    others = [j for j in filled if not is_time(table, j)]
    spare_first = len(others) == len(labels) + 1 and others[0] == filled[0]
    if spare_first and runs_like_time(table, others[0], dt):
        others = others[1:]
    shuffled = are_shuffled([table.names[j] for j in others])
    if len(others) == len(labels) and (len(labels) == 1 or not (named or shuffled)):
        return others
    missing = [label for label, j in zip(labels, found, strict=True) if j is None]
    garbled = "" if "".join(table.names).isascii() else " (or --encoding, if names look garbled)"
    raise TableError(
        f"has no column for {listed(missing)}; its columns are {listed(table.names)}. Rename "
        f"them, or list one for each of {listed(labels)} with --columns{garbled}"
    )


def _in_order(table: Table, labels: Sequence[str], dt: float) -> list[int]:
    count = len(labels)
    filled = [j for j in range(table.width) if j not in table.blank]
    spare = len(filled) - count
    if spare == 1 or (spare == 2 and len(time_columns(table, filled[2:], dt)) == 2):
        return filled[spare:]
    if spare:
        across = table.length in {count, count + 1}
        remedy = "--layout columns if time runs across the page" if across else "--columns"
        raise TableError(
            f"has {len(filled)} columns and no header, but needs {count} ({listed(labels)}), "
            f"or {count + 1} with the time first; add a header, or pass {remedy}"
        )
    first = table.column(filled[0])
    if count > 1 and len(first) > 2 and first[0] == 0 and first_mismatch(first, dt) is None:
        raise TableError(
            f"its first column counts 0, {dt:g}, {2 * dt:g}, ... like the time, and then one of "
            f"{listed(labels)} is missing; if it is an input, say so with --columns"
        )
    return filled
