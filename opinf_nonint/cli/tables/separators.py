"""What separates the cells of a text table. A space stands for any run of white space."""

import csv
import re
from collections.abc import Sequence
from itertools import pairwise

from ...protocol.labels.units import time_unit
from .cells import is_value, readings
from .table import TableError

ONE_COLUMN = "\x1f"  # occurs in no table, so that every line is one cell
_SAMPLE = 5000  # characters of a line: enough to show what separates its cells
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|#{2,99}\s*[,;\t])|%|!|//)+\s*")
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+(?:[ \t]+[\[(][^\])]{0,99}[\])])?)')


def uncomment(line: str) -> str | None:
    """The text of a comment line, or None for any other. ``#N/A`` is not a comment."""
    match = _COMMENT.match(line)
    return line[match.end() :] if match else None


def split(line: str, separator: str) -> list[str]:
    """The trimmed cells of ``line``, without the empty ones at its end."""
    if separator == " ":
        cells = [quoted or plain for quoted, plain in _SPACED_CELL.findall(line)]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise TableError(f"a line cannot be split into cells: {error}") from None
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def detect(lines: Sequence[str], decimal: str | None) -> str:
    """The separator of a table that begins with these lines."""
    separator = _by_numbers(lines[-20:], decimal)
    if separator == " " and decimal != "comma":  # the spaces may be within dates that are unknown
        rows = [line.split(",") for line in lines]
        wordy = bool(lines) and not all(map(is_value, split(lines[-1][:_SAMPLE], " ")))
        for row, below in pairwise(rows):
            named = time_unit(row[0]) is not None or (wordy and not re.search(r"\d", row[0]))
            if 1 < len(row) == len(below) == len(rows[-1]) and named:
                return ","
    return separator


def _by_numbers(lines: Sequence[str], decimal: str | None) -> str:
    lines = [line[:_SAMPLE] for line in lines if uncomment(line) is None]
    lines = [line for line in lines if re.search(r"\d", line)]
    shares = {}
    for separator in ";\t|, ":
        rows = [split(line, separator) for line in lines]
        rows = [row for row in rows if any(map(is_value, row))]
        shares[separator] = sum(sum(map(is_value, row)) / sum(map(bool, row)) for row in rows)
        if separator in ";\t|" and _separates(separator, rows, len(lines)):
            return separator
    if sum(map(_has_bare_comma, lines)) > len(lines) / 2:
        shares[" "] = 0  # the spaces are within cells, as between a date and its time
    alone = [line for line in lines if len(line.split()) == 1 and is_value(line.strip())]
    if len(alone) >= len(lines) / 2 and (decimal == "comma" or "," not in "".join(alone)):
        return ONE_COLUMN
    spaced = any(re.search(r",\d+ +[+-]?\d+,", line) for line in lines)  # as in 0,5 100,5
    if (decimal == "comma" or spaced) and shares[" "] >= shares[","]:
        return " "
    if any("," in line for line in lines) and shares[","] >= shares[" "]:
        return ","
    return max(" ;\t|", key=shares.__getitem__)


def _separates(separator: str, rows: list[list[str]], lines: int) -> bool:
    """Whether most lines fall into several cells, none of which holds several numbers."""
    whole = [row for row in rows if len(row) > 1 and not any(map(_is_several, row))]
    if separator == "\t":  # tabs that only indent or pad are white space
        whole = [row for row in whole if row.count("") < len(row) / 2 and "" not in row[1:]]
    return len(whole) > lines / 2


def _has_bare_comma(line: str) -> bool:
    """Whether a comma follows a digit, and yet is no part of a number."""
    return any(re.search(r"\d,", word) and not is_value(word) for word in line.split())


def _is_several(cell: str) -> bool:
    parts = re.split(r"[\s,]+", cell)
    return len(parts) > 1 and not readings(cell) and all(not x or readings(x) for x in parts)
