"""A sheet of an Excel workbook as lines of text, so that the rules for text tables hold for it."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date, datetime, time, timedelta
from typing import Any

from ...protocol.labels.names import listed, quoted
from . import limits
from .cells import is_value
from .table import TableError

SEPARATOR = "\t"
Rows = list[Sequence[Any]]

# A time of 24 hours or more in the format h:mm comes out as a date that is counted from here.
_DAY_ZERO, _LAST_OF_THE_DURATIONS = datetime(1899, 12, 31), datetime(1900, 2, 28)


def is_workbook(data: bytes, suffix: str) -> bool:
    """Whether ``data`` is for ``sheet_lines``. Other kinds of workbook are refused."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in {".ods", ".xlsb", ".numbers"}:
        raise TableError(
            "is a workbook of another format, or has a password; save it as .xlsx without one, "
            "or save its sheet as CSV"
        )
    zipped = data.startswith(b"PK\x03\x04")
    return zipped and (suffix in {".xlsx", ".xlsm"} or b"xl/workbook.xml" in data[-limits.MB :])


def sheet_lines(data: bytes, sheet: str | int | None) -> list[str]:
    """A line for each row of ``sheet``, or of the only visible sheet that holds numbers."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.refuse_unpacking(sum(entry.file_size for entry in archive.infolist()), 0)
        with _opened(data, results=False) as book:
            chosen = _only_sheet(book) if sheet is None else _given_sheet(book, str(sheet))
            rows: Rows = list(_rows(chosen))
        if any(_is_formula(value) for row in rows for value in row):
            with _opened(data, results=True) as book:
                rows = _with_results(rows, book[chosen.title])
    except TableError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise TableError(f"is damaged, or is no Excel workbook: {error!s:.100}") from None
    cells = [list(map(_text, row)) for row in rows]
    margin = _margin(cells)
    return [SEPARATOR.join(row[margin:]) for row in cells]


def _opened(data: bytes, *, results: bool) -> closing[Any]:
    from openpyxl import load_workbook

    file = io.BytesIO(data)
    return closing(load_workbook(file, read_only=True, data_only=results, keep_links=False))


def _given_sheet(book: Any, given: str) -> Any:
    for key in (lambda s, n: s.title.strip().casefold(), lambda s, n: str(n)):
        for number, sheet in enumerate(book.worksheets, 1):
            if key(sheet, number) == given.strip().casefold():
                return sheet
    raise TableError(f"has no sheet {quoted(given)}; its sheets are {listed(book.sheetnames)}")


def _only_sheet(book: Any) -> Any:
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if _holds_numbers(sheet)]
    if len(sheets) != 1:
        names = [sheet.title for sheet in sheets] or book.sheetnames
        raise TableError(f"has the sheets {listed(names)}; choose one with --sheet")
    return sheets[0]


def _holds_numbers(sheet: Any) -> bool:
    values = (value for row in _rows(sheet) for value in row if value is not None)
    return any(_is_formula(value) or is_value(_text(value)) for value in values)


def _rows(sheet: Any, values_only: bool = True) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
    count = 0
    for row in sheet.iter_rows(values_only=values_only):
        if (count := count + (len(row) or 1)) > limits.SHEET_CELLS:
            raise TableError(
                f"sheet {quoted(sheet.title)} is past the limit of {limits.SHEET_CELLS:,} cells; "
                "save the signals alone, as CSV"
            )
        yield row


def _is_formula(value: Any) -> bool:
    """An array formula comes as an object that knows its range, ``ref``."""
    return value.startswith("=") if isinstance(value, str) else hasattr(value, "ref")


def _with_results(formulas: Rows, sheet: Any) -> Rows:
    """A formula that was never calculated stays, so that it is refused and not taken for empty."""
    return [
        [
            given if cell.value is None and cell.data_type == "n" else cell.value
            for given, cell in zip(row, cells, strict=True)
        ]
        for row, cells in zip(formulas, _rows(sheet, values_only=False), strict=True)
    ]


def _text(value: Any) -> str:
    match value:
        case None:
            return ""
        case int():
            return str(int(value))
        case float():  # 1.5 as 15e-1: cells of text may have either decimal mark beside it
            digits, _, exponent = repr(value).partition("e")
            whole, _, fraction = digits.partition(".")
            return f"{whole}{fraction}e{int(exponent or 0) - len(fraction)}"
        case datetime() if _DAY_ZERO < value <= _LAST_OF_THE_DURATIONS:
            return _text(value - _DAY_ZERO)
        case timedelta():
            return f"{value.total_seconds()} s"
        case date() | time():
            return value.isoformat()
    text = " ".join(str(getattr(value, "text", value)).split())
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _margin(rows: list[list[str]]) -> int:
    """The number of columns to the left of the table. A title may stand in them."""
    filled = ([j for j, cell in enumerate(row) if cell] for row in rows)
    pairs = zip(rows, filled, strict=True)
    return min((js[0] for row, js in pairs if js[1:] or (js and is_value(row[js[0]]))), default=0)
