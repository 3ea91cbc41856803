"""Read a result file into records, one per moment."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...protocol import Array, SimulatorDivergedError, SimulatorError
from .printed import FieldError, parse_line
from .settings import ResultFile

Lines = list[tuple[int, str]]  # each with its number in the file


@dataclass
class Numbers:
    """All the numbers of a file, in the order in which it holds them.

    Attributes:
        counts: How many each line, row or Fortran record holds; empty for raw binary.
        lines: For text, the number of each of those lines.
        names: For text, the words of each line before the numbers.
        doubt: The first line that was passed over although it might have held numbers.
        is_field: The rows are cells, numbered from 0 by their place.
        is_uniform: The one row stands for every cell.
    """

    values: Array
    counts: list[int] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    names: list[list[str]] = field(default_factory=list)
    doubt: str = ""
    is_field: bool = False
    is_uniform: bool = False

    @property
    def starts(self) -> np.ndarray:
        """The index of each row's first value."""
        return np.cumsum([0, *self.counts])[:-1]

    def extend(self, more: "Numbers") -> None:
        self.values = np.concatenate([self.values, more.values])
        self.counts += more.counts
        self.lines += more.lines

    def place(self, index: int) -> str:
        """Where the value with this index stands."""
        if not self.lines:
            return f"value {index + 1}"
        row = int(np.searchsorted(self.starts, index, side="right")) - 1
        return f"line {self.lines[row]}, field {index - self.starts[row] + 1}"

    def diverged(self, name: str, index: int) -> SimulatorDivergedError:
        return SimulatorDivergedError(
            f"the solver diverged: {name}, {self.place(index)} is {self.values[index]}; "
            "narrow the inputs or shorten its time step"
        )


def read_numbers(path: Path, result: ResultFile, partial: bool) -> Numbers:
    """The numbers in the file at ``path``; if it is ``partial``, those before it breaks off."""
    if result.kind == "text":
        return parse_lines(read_lines(path, result, partial), result, partial)
    return _read_npy(path, result) if result.kind == "npy" else _read_binary(path, result, partial)


def parse_lines(lines: Lines, result: ResultFile, partial: bool) -> Numbers:
    """Lines of words are passed over: titles, page headers, messages. The count guards that."""
    numbers = Numbers(np.empty(0))
    values: list[float] = []
    damaged = ""  # a line that begins with numbers: an error unless it is part of a footer
    for number, line in lines:
        try:
            row = parse_line(line, result.field_width)
        except FieldError as error:
            message = f"line {number}, {error}"
            looks_numeric = error.field > 1 or re.match(r"\s*[+-]?\.?\d", line)
            if partial and values and (looks_numeric or error.overflowed):
                break
            if error.overflowed and not re.search(r"[A-Za-z]{2}", line) and re.search(r"\d", line):
                raise SimulatorError(f"{result.file}, {message}") from None
            if values and looks_numeric:
                damaged = damaged or message
            if looks_numeric or (values and not line.strip("* \t")):
                numbers.doubt = numbers.doubt or message
            if not values:
                numbers.names.append(_words(line))
            continue
        if row and damaged:
            raise SimulatorError(f"{result.file}, {damaged}")
        if row:
            values += row
            numbers.counts.append(len(row))
            numbers.lines.append(number)
    numbers.values = np.array(values)
    numbers.doubt = damaged or numbers.doubt
    return numbers


def read_lines(path: Path, result: ResultFile, partial: bool) -> Lines:
    """The lines that count. The last of a ``partial`` file may end within a number, and goes."""
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise SimulatorError(f"{result.file} is not text; give its dtype, as in '<f8'")
    lines = list(enumerate(re.split(r"\r\n|\r|\n", text), 1))[: -1 if partial else None]
    if result.after is not None:
        found = next((n for n, line in lines if result.after in line), None)
        if found is None:
            raise SimulatorError(f"{result.file} has no line with {result.after!r}")
        lines = lines[found:]
    lines = lines[result.skip_lines :]
    if (prefix := result.prefix) is not None:
        start = re.compile(rf"\s*{re.escape(prefix.lstrip())}")
        lines = [(n, line[m.end() :]) for n, line in lines if (m := start.match(line))]
    return lines


def _words(line: str) -> list[str]:
    """The names in a header; commas inside brackets, as in ``v(a,b)``, do not separate."""
    line = line.strip().lstrip("#%!").strip()
    words = re.split(r"[;\t]|,(?![^(\[]*[)\]])", line)
    return [word.strip().strip('"') for word in (words if words[1:] else line.split()) if word]


def _read_npy(path: Path, result: ResultFile) -> Numbers:
    try:
        with path.open("rb") as file:
            array = np.lib.format.read_array(file, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise SimulatorError(f"{result.file} is short or is no .npy file: {error}") from None
    if array.dtype.kind not in "fiub":
        raise SimulatorError(f"{result.file} must hold real numbers, not {array.dtype}")
    counts = [array[0].size] * len(array) if array.ndim > 1 and array.size else []
    return Numbers(array.astype(np.float64).ravel(), counts)


def _read_binary(path: Path, result: ResultFile, partial: bool) -> Numbers:
    dtype = np.dtype(result.dtype)
    data = path.read_bytes()[result.offset :]
    if result.fortran_records:
        pieces = _fortran_records(data, dtype, result.file, partial)
    else:
        pieces = [data[: len(data) - len(data) % dtype.itemsize] if partial else data]
    if odd := [len(piece) for piece in pieces if len(piece) % dtype.itemsize]:
        raise SimulatorError(
            f"{result.file} is short, or its dtype or offset is wrong: {odd[0]} bytes are not "
            f"a whole number of {dtype.itemsize}-byte values"
        )
    values = np.frombuffer(b"".join(pieces), dtype).astype(np.float64)
    counts = [len(piece) // dtype.itemsize for piece in pieces] if result.fortran_records else []
    return Numbers(values, counts)


def _fortran_records(data: bytes, dtype: np.dtype, name: str, partial: bool) -> list[bytes]:
    """Each record stands between two copies of its length, of four bytes each."""
    records: list[bytes] = []
    position = 0
    while position < len(data):
        marker = data[position : position + 4]
        end = position + 4 + int.from_bytes(marker, "big" if dtype.str[0] == ">" else "little")
        if len(marker) < 4 or data[end : end + 4] != marker:
            if partial:
                break
            raise SimulatorError(
                f"{name} is short, or has another byte order than dtype {dtype.str!r}: "
                f"Fortran record {len(records) + 1} does not end where it should"
            )
        records.append(data[position + 4 : end])
        position = end + 4
    return records
