"""Rewrite the layouts of LabVIEW, OpenFOAM and Fluent as plain tables, line for line."""

import re
from decimal import Decimal
from itertools import islice, pairwise

from .separators import uncomment
from .table import TableError

_END_OF_HEADER = "***End_of_Header***"
_NUMBERS_AND_BRACKETS = re.compile(r"[-+.\deE\s()]+")
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:E[+-]\d{1,3})?")
_VECTOR = re.compile(r"\(\s*[-+.\deE]+\s+[-+.\d(]")
_NO_BRACKETS = str.maketrans("();", "   ")
_PASSED_OVER = "#"  # a comment, as an empty line would pass for a missing row


def plain_lines(lines: list[str]) -> tuple[list[str], str | None]:
    """The lines of a plain table, and its separator if the layout fixes that."""
    if lines and lines[0].startswith("LabVIEW Measurement"):
        separator = "," if lines[0].rstrip().endswith(",") else "\t"
        return _labview(lines, separator), separator
    for line in islice((line for line in lines if uncomment(line) is None), 20):
        if _NUMBERS_AND_BRACKETS.fullmatch(line) and _VECTOR.search(line):
            return _openfoam(lines, len(line.translate(_NO_BRACKETS).split())), " "
    fluent = [x[1:-1] if x.startswith('("') and x.endswith('")') else x for x in lines[:5]]
    return fluent + lines[5:], None


def _labview(lines: list[str], separator: str) -> list[str]:
    """Drop the headers of the file and its segments, and the column of comments.

    Where the file has no times, the header's ``Delta_X`` gives them.
    """
    plain, in_header, width = [], True, None
    time, steps = Decimal(0), set[Decimal]()
    for line in lines:
        cells = line.split(separator)
        if in_header or cells[0] in {"Channels", "Notes"} or not any(map(str.strip, cells)):
            in_header = (in_header or bool(cells[0].strip())) and cells[0] != _END_OF_HEADER
            if cells[0] == "Delta_X":
                steps = {Decimal(x.replace(",", ".")) for x in cells if _NUMBER.fullmatch(x)}
            plain.append(_PASSED_OVER)
            continue
        if cells[0] == "X_Value":
            width = cells.index("Comment") if "Comment" in cells else None
        elif not cells[0] and steps:
            if len(steps) > 1:
                raise TableError("its channels differ in Delta_X; save them at one rate")
            cells[0], time = f"{time} s", time + min(steps)
        plain.append(separator.join(cells[:width]))
    return plain


def _openfoam(lines: list[str], width: int) -> list[str]:
    """Give each component of a vector a column. A header that lacks names gets numbers."""
    plain = [line.translate(_NO_BRACKETS) for line in lines]
    for k, (line, below) in enumerate(pairwise(lines)):
        if line.strip().isdecimal() and below.strip() == "(":  # the length of a list
            plain[k] = _PASSED_OVER
    numbered = " ".join(["# Time", *map(str, range(2, width + 1))])
    for k, comment in enumerate(map(uncomment, plain)):
        if comment is not None and len(words := comment.split()) != width:
            plain[k] = _PASSED_OVER
            if words[:1] == ["Time"]:
                plain[k], numbered = numbered, _PASSED_OVER
    return plain
