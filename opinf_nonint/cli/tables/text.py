"""Bytes to text, however an editor or a spreadsheet saved them."""

import codecs
import sys
import warnings
from contextlib import nullcontext
from pathlib import Path

from .limits import FILE_BYTES, MB
from .table import TableError

_MARKS = (  # UTF-32 comes first: its little-endian mark begins like that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: str | Path, limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes; ``-`` is standard input."""
    piped, pieces, count = str(path) == "-", [], 0
    try:
        size = 0 if piped else Path(path).stat().st_size  # a pipe shows its size only when read
        with nullcontext(sys.stdin.buffer) if piped else Path(path).open("rb") as file:
            while max(size, count) <= limit and (piece := file.read(max(size - count, MB))):
                pieces.append(piece)
                count += len(piece)
    except OSError as error:
        raise TableError(f"cannot be read: {error.strerror or error}") from None
    if max(size, count) > limit:
        raise TableError(f"is larger than the limit of {limit // MB:,} MB for a file of its kind")
    return b"".join(pieces)


def read_text(path: str | Path, limit: int = FILE_BYTES) -> str:
    """A text file without its byte-order mark, and with ``\\n`` for every line end.

    A file that is not Unicode is taken for Windows code page 1252, with a ``UnicodeWarning``.
    """
    try:
        text, guessed = decode(read_bytes(path, limit))
    except TableError as error:
        raise TableError(f"{path}: {error}") from None
    lines = split_lines(text)
    if guessed:
        number, line = next((n, x) for n, x in enumerate(lines, 1) if not x.isascii())
        warnings.warn(
            f"{path} is not UTF-8, so line {number} was read in code page 1252 as "
            f"{line[:100]!r}; if that is wrong, save the file as UTF-8",
            UnicodeWarning,
            stacklevel=2,
        )
    return "\n".join(lines)


def decode(data: bytes, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page had to be guessed."""
    encoding = _marked_encoding(data) or encoding
    guessed = False
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise TableError(f"{encoding!r} is not an encoding; try utf-8 or cp1252") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise TableError(f"is not valid {encoding} at byte {error.start}") from None
        text, guessed = data.decode("cp1252", errors="replace"), True
    text = text.replace("\ufeff", "").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise TableError("is not a text file")
    return text, guessed


def split_lines(text: str) -> list[str]:
    """As ``str.splitlines``, but a form feed ends no line, and a doubled return only one."""
    for line_end in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(line_end, "\n")
    return text.split("\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero in every other byte of ASCII text.
    even, odd = data[:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) // 4 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
