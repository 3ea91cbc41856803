"""Text tables: CSV, TSV and columns set apart by white space."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...protocol import Array
from ...protocol.labels.names import bare, quoted
from .cells import is_value, number, proven_decimal, readings
from .header import find_header, is_known
from .moments import moment
from .separators import ONE_COLUMN, detect, split, uncomment
from .settings import Settings
from .table import Table, TableError, warn

# A lone "" is not an empty row: it is how a missing value is written in a single column.
_EMPTY = re.compile(r'(?!""$)[\s,;"]*|```\w*')
_HEAD_LINES = 200  # how far titles and comments may reach
_HEAD_CHARACTERS = 50_000


def read_delimited(
    lines: list[str],
    labels: Sequence[str],
    settings: Settings,
    separator: str | None = None,
    line_word: str = "line",
) -> Table:
    """The table in ``lines``; ``labels`` help to tell its header from a title."""
    kept = [i for i in range(settings.skip_rows, len(lines)) if not _EMPTY.fullmatch(lines[i])]
    if kept and (declared := re.fullmatch(r'(?i)"?sep=(.)"?\s*', lines[kept[0]])):
        separator, kept = declared[1], kept[1:]
    source, lines, detected = lines, [lines[i] for i in kept], separator is None

    def place(k: int) -> str:
        return f"{line_word} {kept[k] + 1}"

    head = _head(lines)
    separator = separator or detect(head, settings.decimal)
    names, start = find_header(head, separator, labels)
    if start == len(head):
        raise TableError("holds no rows of numbers")
    body = lines[start:]
    if separator == "," and detected and _is_one_column(body, names, labels, settings.decimal):
        separator, names = ONE_COLUMN, names[:1]
    table = _body(body, lambda k: place(start + k), names, separator, settings.decimal)
    doubts = [] if names else _numbered_header(body, separator, table.place(0))
    doubts += _commented_rows(body, separator, lambda k: place(start + k))
    last = next(k for k in reversed(range(len(lines))) if uncomment(lines[k]) is None)
    first = start - 1 if names and uncomment(lines[start - 1]) is None else start
    return replace(table, doubts=doubts + _empty_rows(source, kept[first : last + 1], line_word))


def _head(lines: list[str]) -> list[str]:
    """Enough lines to hold the titles, the header and some rows."""
    comments = next((i for i, line in enumerate(lines) if uncomment(line) is None), 0)
    head = lines[: comments + _HEAD_LINES]
    sizes = np.cumsum([len(line) for line in head[comments:]])
    return head[: comments + max(12, int(np.searchsorted(sizes, _HEAD_CHARACTERS)))]


def _is_one_column(
    lines: list[str], names: list[str], labels: Sequence[str], decimal: str | None
) -> bool:
    """Whether lines such as ``1,5`` hold one number each, and not two."""
    data = (line for line in lines if uncomment(line) is None)
    if not all("," not in line or readings(line) for line in data):
        return False
    known = set(map(bare, labels))
    if len(names) > 1 and any(not name or is_known(name, known) for name in names):
        return False  # two unknown names might be a title with a comma in it
    sample = next((line for line in lines if "," in line), None)
    if len(names) == 1 or sample is None:
        return True
    if len(labels) != 1 or decimal == "point":
        return False
    raise TableError(
        f"{quoted(sample.strip())} may be one number with a decimal comma, or two numbers; "
        "say which with --decimal comma or --decimal point"
    )


def _empty_rows(lines: list[str], kept: list[int], line_word: str) -> list[str]:
    """The doubt that empty lines among the ``kept`` ones raise, unless all are double-spaced."""
    strides = np.diff(kept)
    alternate = len(strides) > 1 and (strides == 2).all()
    if (strides == 1).all() or (alternate and not lines[kept[0] + 1].strip()):
        return []
    return [
        f"{line_word} {kept[int(np.argmax(strides > 1))] + 2} is empty and counts for no step, so "
        "the rows below it come earlier; fill it in or delete it, or add a time column"
    ]


def _commented_rows(lines: list[str], separator: str, place: Callable[[int], str]) -> list[str]:
    """The doubt that a row raises whose first cell is a name such as "#2", among other names."""
    first = list(map(is_value, _cells(lines[0], separator)))
    if len(first) < 2 or first[0]:
        return []
    return [
        f"{place(k)} is taken for a comment and counts for no step; if it is a row, begin it "
        "with a letter, and if not, delete it"
        for k, line in enumerate(lines)
        if uncomment(line) is not None and list(map(is_value, split(line, separator))) == first
    ][:1]


def _numbered_header(lines: list[str], separator: str, place: str) -> list[str]:
    """The doubt that a first row 0, 1, ... raises: pandas writes that over unnamed columns.

    Where no other row has a whole number, even a time column does not dispel it.
    """
    first = _cells(lines[0], separator)
    if len(lines) < 2 or any(cell != str(j) for j, cell in enumerate(first)):
        return []
    doubt = (
        f"{place} counts the columns from 0, as a header by pandas does, but is taken for the "
        "first step; if it is a header, pass --skip-rows 1, and if not, add one"
    )
    if not any(cell.lstrip("-").isdecimal() for x in lines[1:20] for cell in _cells(x, separator)):
        warn(doubt)
        return []
    return [doubt] if len(first) > 1 or _stands_apart(lines[1:1000]) else []


def _stands_apart(lines: list[str]) -> bool:
    """Whether a 0 is unlike the values below it: as over 300, 301, but not over 1, 2 or 5, 5."""
    values = np.array([x for line in lines for x in readings(line).values()])
    if len(values) < 2 or values.min() <= 0 <= values.max():
        return False
    return bool(0 < 2 * abs(np.diff(values)).max() < abs(values[0]))


def _body(
    lines: list[str],
    place: Callable[[int], str],
    names: list[str],
    separator: str,
    decimal: str | None,
) -> Table:
    decimal = decimal or proven_decimal(c for line in lines[:20] for c in _cells(line, separator))
    clean = _read_clean(lines, separator, decimal)
    if clean is not None and len(names) in {0, len(clean)}:
        return Table(names, len(clean), len(lines), clean.__getitem__, place)

    rows = [_cells(line, separator) for line in lines]
    kept = [k for k, row in enumerate(rows) if row and not _repeats(row, names)]
    rows = [_without_notes(rows[k], len(names)) for k in kept]
    if not rows:
        raise TableError("holds no rows of numbers")
    if separator == " " and len(rows[0]) == len(names) + 1 > 2 and all(map(moment, rows[0][:2])):
        names = ["date", *names]  # one name stands over a date and its time of day
    width = _width(rows, lambda k: place(kept[k]), names, separator)
    decimal = decimal or proven_decimal(cell for row in rows for cell in row)

    def text(k: int, j: int) -> str:
        return rows[k][j] if j < len(rows[k]) else ""

    @cache
    def column(j: int) -> Array:
        cells = [text(k, j) for k in range(len(rows) if text(0, j) else 1)]
        # Unless semicolons hint at a decimal comma, 1.234 is what it seems.
        usual = "point" if separator != ";" and not any("," in c for c in cells) else None
        plain = _read_clean(cells, ";", decimal or usual) if all(cells) else None
        if plain is not None and len(plain) == 1:
            return plain[0]
        values = np.empty(len(cells))
        for k, cell in enumerate(cells):
            try:
                values[k] = number(cell, decimal or usual)
            except TableError as error:
                hint = "; if that is a title, pass --skip-rows" if k < (1 if names else 2) else ""
                raise TableError(f"{table.place(k)}, {table.title(j)}: {error}{hint}") from None
        return values

    blank = {j for j in range(width) if not text(0, j) and not (names and names[j])}
    if blank:
        blank -= {j for row in rows for j, cell in enumerate(row) if cell}
    table = Table(names, width, len(rows), column, lambda k: place(kept[k]), text, frozenset(blank))
    return table


def _cells(line: str, separator: str) -> list[str]:
    return (split(line, separator) or [""]) if uncomment(line) is None else []


def _without_notes(row: list[str], width: int) -> list[str]:
    """``row`` less what stands beside a table of this ``width``, beyond an empty column."""
    return row[:width] if width and row[width : width + 1] == [""] else row


def _repeats(row: list[str], names: list[str]) -> bool:
    """Whether ``row`` is the header again. The time's name may have gained a unit since."""
    return len(row) == len(names) and all(
        name == cell or name.startswith(f"{cell} [") for cell, name in zip(row, names, strict=True)
    )


def _read_clean(lines: list[str], separator: str, decimal: str | None) -> Array | None:
    """The columns of a table of nothing but plain finite numbers, quickly; otherwise None."""
    if decimal == "comma":
        if separator == "," or any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    elif decimal is None and separator == ";":
        return None
    try:
        delimiter = None if separator == " " else separator
        values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return values.T if len(values) == len(lines) and np.isfinite(values).all() else None


def _width(
    rows: list[list[str]], place: Callable[[int], str], names: list[str], separator: str
) -> int:
    """The number of columns. Only under a header may a row leave out cells at its end."""
    width = len(names or rows[0])
    for k, row in enumerate(rows):
        if len(row) > width or (len(row) < width and (not names or separator == " ")):
            raise TableError(
                f"{place(k)} has {len(row)} cells, but {'the header' if names else place(0)} has "
                f"{width}; make them agree, or pass over titles with --skip-rows"
            )
    return width
