"""How large a table may be. The limits lie well above real files, and stop a wrong one at once."""

import re

from .table import TableError

MB = 2**20
FILE_BYTES = 500 * MB  # some 20 million rows of text
ARRAY_FILE_BYTES = 16_000 * MB  # a basis of rank 200 for ten million components
COLUMNS = 1_000_000  # an observation, or a signal that runs across the page
CELL_CHARACTERS = 100_000  # three times what Excel allows
SHEET_CELLS = 20_000_000  # a sheet of full length with 19 columns
_EXPANSION = 10  # measured numbers compress far less than this


def refuse_unpacking(unpacked: int, packed: int) -> None:
    """Refuse a compressed file that would grow past the limit."""
    if unpacked > max(FILE_BYTES, _EXPANSION * packed):
        raise TableError(
            f"unpacks to {unpacked // MB:,} MB; the limit is {FILE_BYTES // MB} MB, or "
            f"{_EXPANSION} times the file's size. Save the signals alone, uncompressed"
        )


def refuse_long_lines(text: str, line_word: str = "line") -> None:
    """Refuse a line with too many cells, or too long a cell, before any of ``text`` is copied."""
    start = 0
    while (reach := start + CELL_CHARACTERS + 1) <= len(text):
        if (end := max(text.rfind(mark, start, reach) for mark in "\n\r")) < 0:
            end, fault = _scan_line(text, start)
            if fault:
                number = max(text.count(mark, 0, start) for mark in "\n\r") + 1
                raise TableError(f"{line_word} {number} {fault}")
        start = end + 1


def _scan_line(text: str, start: int) -> tuple[int, str]:
    """Where the line at ``start`` ends, or which limit it breaks."""
    sample = text[start : start + CELL_CHARACTERS + 1]
    separator = max(";\t|,", key=sample.count) if re.search("[;\t|,]", sample) else " "
    gap = " *" if separator == " " else f"[{separator}]?"
    cells = re.compile(rf"([^{separator}\n\r]{{0,{CELL_CHARACTERS + 1}}}){gap}")
    for count, cell in enumerate(cells.finditer(text, start)):
        if not cell[0]:
            break
        if count >= COLUMNS:
            return start, f"is past the limit of {COLUMNS:,} columns; save a .npy file"
        if len(cell[1]) > CELL_CHARACTERS:
            return start, f"has a cell past the limit of {CELL_CHARACTERS:,} characters"
    return cell.end(), ""
