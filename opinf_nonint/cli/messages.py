"""What a command says to its user. It goes to standard error, and to the log if one is open."""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from pathlib import Path
from typing import TextIO

_open_logs: list[TextIO] = []


class UsageError(ValueError):
    """The command line or the study file asks for something that makes no sense."""


def say(text: str) -> None:
    """Tell the user. A terminal that has gone away must not end a campaign."""
    log(text)
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def warn(text: object) -> None:
    say(f"warning: {text}")


def log(text: str) -> None:
    """Write to the log alone, each line after the time."""
    stamp = time.strftime("%Y-%m-%d %H:%M:%S")
    for stream in _open_logs:
        with suppress(OSError):
            stream.writelines(f"{stamp}  {line}\n" for line in text.splitlines())
            stream.flush()


def open_log(path: Path) -> None:
    """Append everything that is said to ``path`` too, until ``close_logs``."""
    _open_logs.append(path.open("a", encoding="utf-8", errors="backslashreplace"))


def close_logs() -> None:
    while _open_logs:
        with suppress(OSError):
            _open_logs.pop().close()


def suggestion(word: str, valid: Iterable[str], kind: str) -> str:
    """The remedy for an unknown ``word``: the nearest valid one, or else all of them."""
    names = {name.lower(): name for name in valid}
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"did you mean {names[nearest[0]]!r}?"
    if not names:
        return f"there are no {kind}"
    listed = ", ".join(list(names.values())[:30])
    return f"the {kind} are: {listed}{', ...' if len(names) > 30 else ''}"


@contextmanager
def private_stdout() -> Iterator[TextIO]:
    """Yield the real standard output; whatever a solver prints goes to standard error instead."""
    sys.stdout.flush()
    original = sys.stdout
    try:
        descriptor, errors = original.fileno(), sys.stderr.fileno()
    except (OSError, ValueError):  # not backed by a file, as in a notebook
        yield original
        return
    # The descriptor is never given back: C and Fortran runtimes flush their buffers at exit.
    with os.fdopen(os.dup(descriptor), "w", encoding="utf-8", newline="") as stream:
        os.dup2(errors, descriptor)
        yield stream
