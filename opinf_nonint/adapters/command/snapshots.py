"""Results that come as a block of rows, or as a file, for each time."""

import glob
import re
from pathlib import Path
from typing import NamedTuple

from ...protocol import SimulatorError
from .openfoam import is_field_file, read_field
from .printed import parse_line
from .records import Lines, Numbers, parse_lines, read_lines, read_numbers
from .runs import RunFolder
from .settings import STEP, TIME, ResultFile

_NUMBERS = {TIME: r"[+-]?(?:\d+,\d+|\d+\.?\d*|\.\d+)(?:[EeDd][+-]?\d+|[+-]\d{3}\b)?", STEP: r"\d+"}
_PLACEHOLDER = re.compile("|".join(map(re.escape, _NUMBERS)))
_RULES = re.compile(r"\||:(?=\s)")  # between the fields of a row, as in "| 7 | 300" or "7: 300"
_ROW = re.compile(r'[\s"]*[+-]?(?:\.?\d|nan\b|inf(?:inity)?\b)', re.IGNORECASE)


class Stamp(NamedTuple):
    """The time and the counter that a header or a file's name shows, if it does."""

    time: float | None
    step: float | None


class Snapshot(NamedTuple):
    """The numbers of one record, which stand in ``file`` and are called ``name`` in messages."""

    file: str
    name: str
    stamp: Stamp
    numbers: Numbers


def has_blocks(path: Path, result: ResultFile) -> bool:
    header = _header(result)
    return any(header.search(line) for _, line in read_lines(path, result, partial=False))


def blocks(path: Path, result: ResultFile, partial: bool) -> list[Snapshot]:
    """Each block runs from its header to the first line of words after its rows."""
    snapshots: list[Snapshot] = []
    headers: dict[str, str] = {}
    for number, header, lines in _sections(path, result, partial):
        if not (numbers := parse_lines(lines, result, partial)).values.size:
            continue
        name = f"the block from line {number} of {result.file}"
        snapshot = Snapshot(result.file, name, _stamp(header), numbers)
        if result.rows and snapshots and _is_next_page(snapshot, snapshots[-1]):
            snapshots[-1].numbers.extend(numbers)
        else:
            snapshots.append(snapshot)
        headers.setdefault(re.sub(rf"{_NUMBERS[TIME]}|\W", "", header.string), header.string)
    if not (snapshots or partial):
        raise SimulatorError(
            f"{result.file} is short: it has no rows of numbers under {result.block!r}; if each "
            "row begins with a word, give that as prefix"
        )
    if len(headers) > 1:
        one, other, *_ = (" ".join(text.split()) for text in headers.values())
        raise SimulatorError(
            f"{result.file} has blocks of several kinds, such as {one!r} and {other!r}; "
            "give enough of the header in block to pick one"
        )
    return snapshots


def _sections(
    path: Path, result: ResultFile, partial: bool
) -> list[tuple[int, re.Match[str], Lines]]:
    """The number of each header's line, the header, and the lines of its block."""
    header = _header(result)
    found: list[tuple[int, re.Match[str], Lines]] = []
    inside = has_rows = False
    for number, line in read_lines(path, result.model_copy(update={"prefix": None}), partial):
        if match := header.search(line):
            found.append((number, match, []))
            inside, has_rows = True, False
        elif inside and line.strip():
            row = line.lstrip().removeprefix(result.prefix.strip()) if result.prefix else line
            row = _RULES.sub(" ", row)
            is_row = bool(_ROW.match(row))
            inside, has_rows = is_row or not has_rows, has_rows or is_row
            if inside:
                found[-1][2].append((number, row))
    if not found:
        raise SimulatorError(f"{result.file} has no line with {result.block!r}")
    return found


def _is_next_page(snapshot: Snapshot, last: Snapshot) -> bool:
    """A printout repeats the header on each page, above other rows."""
    new, old = (each.numbers.values[each.numbers.starts] for each in (snapshot, last))
    return snapshot.stamp == last.stamp != (None, None) and set(new).isdisjoint(old)


def series_names(folder: Path, pattern: str) -> dict[str, Stamp]:
    """The files whose names fit ``pattern``, in the order of their numbers."""
    pattern = Path(pattern).as_posix()
    names = (
        path.relative_to(folder).as_posix()
        for path in folder.glob(re.sub(r"\*+", "*", _PLACEHOLDER.sub("*", glob.escape(pattern))))
    )
    fitting = re.compile(_with_numbers(re.escape(pattern)))
    stamps = {name: _stamp(match) for name in names if (match := fitting.fullmatch(name))}
    return dict(sorted(stamps.items(), key=lambda entry: entry[1]))


def series(run: RunFolder, result: ResultFile, partial: bool) -> list[Snapshot]:
    """A file for each time. The first may be the deck's own initial state, as ``0/T`` is."""
    names = series_names(run.path, result.file)
    if not names:
        run.written(result.file)
    snapshots: list[Snapshot] = []
    for index, (name, stamp) in enumerate(names.items()):
        if not index and not result.has_start and (run.is_stale(name) or stamp.time == 0):
            continue
        path = run.written(name) if index else run.path / name
        # Only the last file can have been cut off.
        cut, one = partial and index == len(names) - 1, result.model_copy(update={"file": name})
        try:
            snapshots += _file_snapshots(path, one, stamp, cut)
        except SimulatorError:
            if not partial:
                raise
            break
    return snapshots


def _file_snapshots(path: Path, result: ResultFile, stamp: Stamp, partial: bool) -> list[Snapshot]:
    if result.block:
        return [
            block._replace(stamp=stamp) if block.stamp.time is None else block
            for block in blocks(path, result, partial)
        ]
    if result.kind == "text" and result.after is None and is_field_file(path):
        return [Snapshot(result.file, result.file, stamp, read_field(path, result.file))]
    return [Snapshot(result.file, result.file, stamp, read_numbers(path, result, partial))]


def _header(result: ResultFile) -> re.Pattern[str]:
    """Solvers pad their fields, so a space in ``block`` stands for any, and for ``=`` and ``:``."""
    block = (result.block or "").strip()
    text = _with_numbers(r"[\s=:]*".join(map(re.escape, block.split())))
    # The last word may go on by a letter, as a plural does. Any unit may touch a number.
    end = "" if block.endswith((TIME, STEP)) else "(?![A-Za-z]{2})"
    return re.compile(rf"(?<![A-Za-z]){text}{end}", re.IGNORECASE)


def _with_numbers(escaped: str) -> str:
    """The pattern that captures a number for the first of each placeholder, and repeats it."""
    for placeholder, number in _NUMBERS.items():
        name, text = placeholder.strip("{}"), re.escape(placeholder)
        escaped = escaped.replace(text, rf"\s*(?P<{name}>{number})", 1)
        escaped = escaped.replace(text, f"(?P={name})")
    return escaped


def _stamp(match: re.Match[str]) -> Stamp:
    texts = (match.groupdict().get(name) for name in Stamp._fields)
    return Stamp(
        *(None if text is None else parse_line(text.replace(",", "."))[0] for text in texts)
    )
