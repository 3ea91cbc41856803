"""The text of one cell as a number, with either decimal mark."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, datetime

from .table import TableError

MARKS = {"point": ".", "comma": ","}
_SIGNS = str.maketrans("−–dD\xa0\u202f\u2009’", "--ee   '", "\u200b\u200e\u200f")
_CLOCK = re.compile(r"(\d+):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+(?![\d.,]*[eE])|\d+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


def readings(cell: str) -> dict[str, float]:
    """The value of ``cell`` under each decimal mark that makes it a number."""
    text = cell.translate(_SIGNS).strip()
    found = {}
    for decimal, grammar in _GRAMMARS.items():
        if grammar.fullmatch(text) and not text.endswith(","):
            group = "," if decimal == "point" else "."
            plain = text.replace(group, "").replace(" ", "").replace("'", "")
            found[decimal] = float(plain.replace(",", "."))
    return found


def is_value(cell: str) -> bool:
    """Whether ``cell`` is a number or a moment in time."""
    return bool(readings(cell)) or moment(cell) is not None


def proven_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can have only one."""
    for cell in cells:
        if ("," in cell or "." in cell) and len(found := readings(cell)) == 1:
            return next(iter(found))
    return None


def number(cell: str, decimal: str | None) -> float:
    """The finite value of ``cell``; without a ``decimal`` both marks must give the same."""
    found = readings(cell)
    if not found:
        raise TableError(f"{cell!r} is not a number" if cell else "the cell is empty")
    if decimal is None and len(set(found.values())) > 1:
        raise TableError(
            f"{cell!r} may mean {found['point']:.12g} or {found['comma']:.12g}; "
            "say which with --decimal point or --decimal comma"
        )
    if decimal is not None and decimal not in found:
        raise TableError(
            f"{cell!r} is not a number with a decimal {decimal}; "
            "use one decimal mark throughout, and name it with --decimal"
        )
    value = found[decimal or next(iter(found))]
    if not math.isfinite(value):
        raise TableError(f"{cell!r} is too large for a floating-point number")
    return value


def moment(cell: str) -> float | None:
    """The seconds that an ISO 8601 date or ``hh:mm:ss`` stands for, or None."""
    if clock := _CLOCK.fullmatch(cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if not re.match(r"\d{4}-\d\d-\d\d", cell):
        return None
    try:
        date = datetime.fromisoformat(cell)
    except ValueError:
        return None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
