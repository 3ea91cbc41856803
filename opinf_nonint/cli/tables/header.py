"""Tell the titles and the header of a text table from its first row of data."""

import re
from collections import Counter
from collections.abc import Container, Sequence

from ...protocol.labels.names import bare
from ...protocol.labels.units import seconds_per, split_unit, time_unit
from .cells import is_value
from .moments import moment
from .separators import split, uncomment

_MISSING = re.compile(r"[+-]?(?:nan|inf(?:inity)?|#?n/?a|null|none|-|\?|#.*[!?])", re.IGNORECASE)
_UNIT_ROWS = 5  # how far below the header its units may stand
# A quotient such as 1/s or kg/s, or one of the commonest other units.
_UNIT = re.compile(
    r"[\[(]?(?:(?:1|[^\W\d][\w^]*)/[^\W\d]\S*|[kMm]?(?:[AJKNVWgm]|Hz|Nm|Pa|bar)|(?:°|deg)[CF]?|%|rpm)"
    r"[\])]?"
)
_GARBLED = re.compile(r"[^\w\s]{0,3}\s?\d\S*(?:\s\S+)?|\w[.,]\d+")


def find_header(
    lines: Sequence[str], separator: str, labels: Sequence[str]
) -> tuple[list[str], int]:
    """The names of the columns, if any, and the index of the first line of data.

    A line that might be a damaged row of data is never passed over as a title: it counts as
    data, so that reading it fails.
    """
    known = {bare(label) for label in labels}
    comments = [uncomment(line) for line in lines]
    rows = [split(x if c is None else c, separator) for x, c in zip(lines, comments, strict=True)]
    patterns = [
        tuple(map(is_value, row)) if comment is None else ()
        for row, comment in zip(rows, comments, strict=True)
    ]
    typical = _typical(patterns)
    if not typical:
        return [], len(lines)
    # A title may hold a date where the rows have a number, or the other way round.
    alike = [i for i, pattern in enumerate(patterns) if pattern == typical]
    first = next(i for i in alike if _moments(rows[i]) == _moments(rows[alike[-1]]))
    for i in range(first):  # a lone "#" may be the name of a column
        if separator == "\t" and lines[i].startswith("#\t") and len(rows[i]) < len(typical):
            rows[i] = ["#", *rows[i]]

    def recognized(i: int) -> int:
        return sum(is_known(cell, known) for cell in rows[i])

    def is_data(i: int) -> bool:
        if comments[i] is not None or (recognized(i) >= len(rows[i]) and not all(patterns[i])):
            return False
        cells = [cell for cell, wanted in zip(rows[i], typical, strict=False) if wanted]
        if _is_by_pandas(rows[i], rows[i + 1]) or _are_units(cells):
            return False
        if len(rows[i]) == 1 < len(typical):
            return any(patterns[i])
        if len(typical) == 1 >= len(rows[i]):  # nothing else tells "about 5" from a name
            return all(_is_damaged(cell) or any(map(is_value, cell.split())) for cell in cells)
        if set(cells) <= {"-", ""}:  # a row of units
            return False
        return any(map(is_value, cells)) or (any(cells) and all(map(_is_damaged, cells)))

    candidates = [
        i
        for i in range(first)
        if rows[i]
        and not is_data(i)
        and (recognized(i) or (comments[i] is None and len(rows[i]) == len(typical)))
    ]

    def merit(i: int) -> tuple[bool, int, bool, int]:
        """The best-known names win; of equals, the nearest to the data, unless they are units."""
        units = _are_units(rows[i]) or all(not cell or cell[0] in "[(" for cell in rows[i])
        one_name = separator == "," and len(typical) == 2 and recognized(i) > 0  # above 1,5
        return len(rows[i]) >= len(typical) or one_name, recognized(i), not units, i

    header = max(candidates, key=merit, default=-1)
    if header >= 0:  # it may be repeated further down
        header = rows.index(rows[header])
    start = next((i for i in range(header + 1, first) if is_data(i)), first)
    if header < 0 or (len(rows[header]) == 1 < len(typical) and separator != ","):
        return [], start
    below = range(header + 1, start)[:_UNIT_ROWS]
    nearby = [rows[i] for i in below] + rows[:header][-1:]
    units = next((rows[i] for i in below if comments[i] is None), [])
    return _with_time_unit(rows[header], nearby, units), start


def is_known(name: str, labels: Container[str]) -> bool:
    """Whether ``name`` is the time, or one of ``labels``, which have been through ``bare``."""
    timed = time_unit(name) is not None or seconds_per(split_unit(name)[1]) is not None
    return timed or bare(name) in labels


def _typical(patterns: Sequence[tuple[bool, ...]]) -> tuple[bool, ...]:
    """Which cells hold values in the commonest kind of row, among the last rows."""
    latest = [pattern for pattern in reversed(patterns) if any(pattern)][:20]
    counts = Counter(latest)
    return max(counts, key=lambda pattern: (counts[pattern], sum(pattern)), default=())


def _moments(row: Sequence[str]) -> list[bool]:
    return [moment(cell) is not None for cell in row[:2]]


def _is_damaged(cell: str) -> bool:
    return not cell or bool(_MISSING.fullmatch(cell) or _GARBLED.fullmatch(cell))


def _are_units(row: Sequence[str]) -> bool:
    """Whether ``row`` holds units, though some may look like numbers: ``s,1,1/s``."""
    if row and seconds_per(row[0].strip("[]()")):
        return True
    others = [cell for cell in row if cell not in {"1", "-"}]
    if any(is_value(cell) or _MISSING.fullmatch(cell) for cell in others):
        return False
    return any(map(_UNIT.fullmatch, others))


def _is_by_pandas(row: Sequence[str], below: Sequence[str]) -> bool:
    """Whether ``row`` names an index and numbers the other columns: ``time,0,1`` or ``,0,1``."""
    if len(row) < 2 or any(cell != str(j) for j, cell in enumerate(row[1:])):
        return False
    if row[0]:
        return time_unit(row[0]) is not None
    return len(row) > 2 or any(cell in {"0", "0.0"} or moment(cell) for cell in below[:1])


def _with_time_unit(names: list[str], nearby: list[list[str]], units: list[str]) -> list[str]:
    """Carry the unit of the time from a row near the header into the time column's name.

    In the row where ``units`` belong, one that is not known counts too, to be refused by name.
    """
    names = list(names)
    for j, name in enumerate(names):
        unit = time_unit(name)
        if unit or (unit is None and j > 0) or split_unit(name)[1]:
            continue
        given = (_unit_in(row[j]) for row in nearby if j < len(row) <= len(names))
        found = next(filter(seconds_per, given), "")
        if not found and unit is not None and max(j, 1) < len(units) <= len(names):
            found = _unit_in(units[j])
        if found:
            names[j] = f"{name} [{found}]"
    return names


def _unit_in(cell: str) -> str:
    """The unit in "ms", "[ms]" or "Zeit in ms"; none in a description or a rule."""
    if (unit := time_unit(cell)) is not None:
        return unit
    scaled = seconds_per(cell.rpartition(" ")[2])  # as in "0.1 s"
    return split_unit(f"_{cell}")[1] or (cell if cell.isalpha() or scaled else "")
