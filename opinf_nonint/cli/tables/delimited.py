"""Text tables: CSV, TSV and columns set apart by white space."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np

from ...protocol import Array
from .cells import moment, number, proven_decimal, readings
from .header import find_header
from .names import bare, is_known
from .separators import ONE_COLUMN, detect, split, uncomment
from .table import Table, TableError

# A lone "" is not an empty row: it is how a missing value is written in a single column.
_EMPTY = re.compile(r'(?!""$)[\s,;"]*|```\w*')
_HEAD_LINES = 200  # how far titles and comments may reach
_HEAD_CHARACTERS = 50_000


def read_delimited(text: str, labels: Sequence[str], decimal: str | None, skip_rows: int) -> Table:
    """The table in ``text``; ``labels`` help to tell its header from a title."""
    lines = text.split("\n")
    kept = [i for i in range(skip_rows, len(lines)) if not _EMPTY.fullmatch(lines[i])]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[kept[0]], re.IGNORECASE) if kept else None
    kept = kept[1:] if declared else kept
    lines = [lines[i] for i in kept]
    head = _head(lines)
    separator = declared[1] if declared else detect(head[-20:], decimal)
    names, start = find_header(head, separator, labels)
    if start == len(head):
        raise TableError("holds no rows of numbers")
    if separator == "," and not declared and _is_one_column(lines[start:], names, labels, decimal):
        separator, names = ONE_COLUMN, names[:1]
    return _body(lines[start:], [i + 1 for i in kept[start:]], names, separator, decimal)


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
    if len(names) > 1 and any(is_known(name, known) for name in names):
        return False  # two unknown names might be a title with a comma in it
    sample = next((line for line in lines if "," in line), None)
    if len(names) == 1 or sample is None:
        return True
    if len(labels) != 1 or decimal == "point":
        return False
    raise TableError(
        f"{sample.strip()!r} may be one number with a decimal comma, or two numbers; "
        "say which with --decimal comma or --decimal point"
    )


def _body(
    lines: list[str], numbers: list[int], names: list[str], separator: str, decimal: str | None
) -> Table:
    decimal = decimal or proven_decimal(c for line in lines[:20] for c in _cells(line, separator))
    clean = _read_clean(lines, separator, decimal)
    if clean is not None and len(names) in {0, len(clean)}:
        return Table(
            names, len(clean), len(lines), clean.__getitem__, lambda k: f"line {numbers[k]}"
        )

    read = [(n, _cells(line, separator)) for n, line in zip(numbers, lines, strict=True)]
    read = [(n, row) for n, row in read if row and row != names]
    width = _width(read, names, separator)
    rows = [row + [""] * (width - len(row)) for _, row in read]
    decimal = decimal or proven_decimal(cell for row in rows for cell in row)

    @cache
    def column(j: int) -> Array:
        cells = [row[j] for row in rows]
        if moment(cells[0]) is not None and None not in (moments := list(map(moment, cells))):
            return np.array(moments)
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
                title = repr(names[j]) if names else j + 1
                hint = (
                    "; if that line is a title, pass --skip-rows" if k < (1 if names else 2) else ""
                )
                raise TableError(f"line {read[k][0]}, column {title}: {error}{hint}") from None
        return values

    return Table(names, width, len(rows), column, lambda k: f"line {read[k][0]}")


def _cells(line: str, separator: str) -> list[str]:
    return (split(line, separator) or [""]) if uncomment(line) is None else []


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


def _width(rows: list[tuple[int, list[str]]], names: list[str], separator: str) -> int:
    """The number of columns. Only under a header may a row leave out cells at its end."""
    width = len(names or rows[0][1])
    for line, row in rows:
        if len(row) > width or (len(row) < width and (not names or separator == " ")):
            other = "the header" if names else f"line {rows[0][0]}"
            raise TableError(
                f"line {line} has {len(row)} cells, but {other} has {width}; make them agree, "
                "or pass over titles with --skip-rows"
            )
    return width
