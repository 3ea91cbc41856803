"""Decide which column is which input, and which is the time."""

import re
from collections.abc import Sequence

import numpy as np

from .names import bare, exact, is_counter, loose, seconds_per_unit
from .table import Table, TableError
from .timing import first_mismatch

Choice = tuple[list[int], int | None]  # the column of each input, and that of the time


def choose_columns(
    table: Table, labels: Sequence[str], named: bool, columns: Sequence[str | int] | None, dt: float
) -> Choice:
    """By the user's ``columns``, else by name, else in order."""
    if columns is not None:
        if len(columns) != len(labels):
            raise TableError(f"--columns needs one entry for each of: {_listed(labels)}")
        chosen = [_given_column(table, str(column)) for column in columns]
    elif table.names:
        chosen = _by_header(table, labels, named)
    else:
        return _in_order(table, labels, dt)
    return chosen, _time_column(table, chosen)


def _given_column(table: Table, column: str) -> int:
    if (found := _find(table.names, [column])[0]) is not None:
        return found
    if column.strip().isdecimal() and 1 <= int(column) <= table.width:
        return int(column) - 1
    has = f"the columns {_listed(table.names)}" if table.names else "no header"
    raise TableError(
        f"has {has}; --columns takes names, or numbers from 1 to {table.width}, not {column!r}"
    )


def _find(names: Sequence[str], labels: Sequence[str]) -> list[int | None]:
    """The column of each label: spelled exactly, else in another case, else with a unit."""
    found: list[int | None] = [None] * len(labels)
    for key, label_key in ((exact, exact), (loose, loose), (bare, loose), (loose, bare)):
        free: dict[str, list[int]] = {}
        for j in sorted(set(range(len(names))) - set(found)):
            if key is exact or seconds_per_unit(names[j]) is None:  # "t" is not the input "T"
                free.setdefault(key(names[j]), []).append(j)
        seekers: dict[str, list[int]] = {}
        for i in (i for i, j in enumerate(found) if j is None):
            seekers.setdefault(label_key(labels[i]), []).append(i)
        for name in seekers.keys() & free.keys():
            if len(free[name]) > len(seekers[name]):
                numbers = " and ".join(str(j + 1) for j in free[name])
                raise TableError(
                    f"columns {numbers} could each be {labels[seekers[name][0]]!r}; "
                    "choose by number with --columns"
                )
            if len(free[name]) == len(seekers[name]):
                for i, j in zip(seekers[name], free[name], strict=True):
                    found[i] = j
    return found


def _by_header(table: Table, labels: Sequence[str], named: bool) -> list[int]:
    found = _find(table.names, labels)
    if None not in found:
        return [j for j in found if j is not None]
    others = [j for j in range(table.width) if not _is_clock(table, j)]
    if len(others) == len(labels) + 1 and others[0] == 0 and _increases(table, 0):
        others = others[1:]
    shuffled = _are_shuffled([table.names[j] for j in others])
    if len(others) == len(labels) and (len(labels) == 1 or not (named or shuffled)):
        return others
    missing = [label for label, j in zip(labels, found, strict=True) if j is None]
    garbled = "" if "".join(table.names).isascii() else " (or --encoding, if names look garbled)"
    raise TableError(
        f"has no column for {_listed(missing)}; its columns are {_listed(table.names)}. Rename "
        f"them, or list one for each of {_listed(labels)} with --columns{garbled}"
    )


def _in_order(table: Table, labels: Sequence[str], dt: float) -> Choice:
    count = len(labels)
    if table.width == count + 1:
        return list(range(1, count + 1)), 0
    if table.width != count:
        across = table.length in {count, count + 1}
        remedy = "--layout columns if time runs across the page" if across else "--columns"
        raise TableError(
            f"has {table.width} columns and no header, but needs {count} ({_listed(labels)}), "
            f"or {count + 1} with the time first; add a header, or pass {remedy}"
        )
    first = table.column(0)
    if count > 1 and len(first) > 2 and first[0] == 0 and first_mismatch(first, dt) is None:
        raise TableError(
            f"its first column counts 0, {dt:g}, {2 * dt:g}, ... like the time, and then one of "
            f"{_listed(labels)} is missing; if it is an input, say so with --columns"
        )
    return list(range(count)), None


def _time_column(table: Table, chosen: list[int]) -> int | None:
    """A spare column that is named like the time, else a spare first one that increases."""
    spare = sorted(set(range(table.width)) - set(chosen))
    if table.names:
        if clocks := [j for j in spare if _is_clock(table, j)]:
            return min(clocks, key=lambda j: table.names[j] == "T")
        spare = [j for j in spare if j < min(chosen, default=2) and not _counts(table, j)]
    return spare[0] if spare and spare[0] <= 1 and _increases(table, spare[0]) else None


def _is_clock(table: Table, j: int) -> bool:
    """Anywhere but in the first column, a bare "T" is a temperature."""
    return seconds_per_unit(table.names[j]) is not None and (j == 0 or table.names[j] != "T")


def _are_shuffled(names: Sequence[str]) -> bool:
    """Whether names such as u2, u1 differ only in a number, and are not in its order."""
    matches = [match for name in names if (match := re.fullmatch(r"(\D*)(\d+)\W?", name))]
    numbers = [int(match[2]) for match in matches]
    return len({match[1] for match in matches}) == 1 and numbers != sorted(numbers)


def _counts(table: Table, j: int) -> bool:
    """Whether column ``j`` only numbers the rows."""
    return (
        is_counter(table.names[j])
        and _increases(table, j)
        and bool((np.diff(table.column(j)) == 1).all())
    )


def _increases(table: Table, j: int) -> bool:
    try:
        return bool((np.diff(table.column(j)) > 0).all())
    except TableError:
        return False


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "") or "no inputs"
