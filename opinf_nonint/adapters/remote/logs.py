"""A launched solver's log file."""

import itertools
import os
import tempfile
from pathlib import Path

from .keys import FilePath

_TAIL_LINES = 20
_TAIL_BYTES = 4000


def create_log(wanted: FilePath | None) -> Path:
    """A new empty file: ``solver.log`` as wanted, or else ``solver-2.log`` and so on."""
    if wanted is None:
        descriptor, name = tempfile.mkstemp(prefix="opinf-solver-", suffix=".log")
        os.close(descriptor)
        return Path(name)
    first = Path(wanted).absolute()
    if first.is_dir():
        first /= "solver.log"
    first.parent.mkdir(parents=True, exist_ok=True)
    path, numbers = first, itertools.count(2)
    while True:
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            path = first.with_stem(f"{first.stem}-{next(numbers)}")
        else:
            return path


def describe_log(path: Path) -> str:
    """Where the log is and how it ends, for an error message."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
            lines = file.read(_TAIL_BYTES).decode(errors="replace").rstrip().splitlines()
    except OSError as error:
        return f"Its log, {path}, cannot be read: {error.strerror}"
    if not lines:
        return f"Its log, {path}, is empty."
    return "\n    ".join([f"Its log, {path}, ends:", *lines[-_TAIL_LINES:]])
