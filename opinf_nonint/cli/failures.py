"""How a command ends when it cannot finish: one readable message, and an exit code."""

import os
import signal
import sys
import sysconfig
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from pathlib import Path
from typing import Any, NoReturn

from .messages import UsageError, close_logs, log, say, warn

FAILED = 1
BAD_USAGE = 2
INTERRUPTED = 130
BROKEN_PIPE = 141
TERMINATED = 143


class Terminated(KeyboardInterrupt):
    """SIGTERM, as a batch system sends it. It unwinds as Ctrl-C does."""


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """``command``, with plain warnings and no traceback."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            with _plain_warnings(), _unwinding_on_sigterm():
                command(**arguments)
                sys.stdout.flush()
        except BrokenPipeError:
            with suppress(OSError):  # or Python complains when it flushes at exit
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(BROKEN_PIPE)
        except KeyboardInterrupt as stop:
            say("\n".join(["Stopped.", *getattr(stop, "__notes__", ())]))
            sys.exit(TERMINATED if isinstance(stop, Terminated) else INTERRUPTED)
        except SystemExit as stop:
            if _place_in_user_code(stop) is None:
                raise
            _fail(stop)
        except Exception as error:
            _fail(error)
        finally:
            close_logs()

    return run


def describe(error: BaseException) -> str:
    """The cause, where in the user's own code it arose, and any notes added on the way."""
    lines = [_cause(error)]
    if not isinstance(error, UsageError) and (place := _place_in_user_code(error)):
        lines.append(f"  at {place.filename}, line {place.lineno}: {place.line}")
    return "\n".join([*lines, *getattr(error, "__notes__", ())])


def _fail(error: BaseException) -> NoReturn:
    (say if os.environ.get("OPINF_TRACEBACK") else log)(traceback.format_exc())
    say(f"error: {describe(error)}")
    sys.exit(BAD_USAGE if isinstance(error, UsageError) else FAILED)


def _cause(error: BaseException) -> str:
    from ..protocol import OpinfError

    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, SystemExit):
        return f"the solver called exit({error.code!r}); have it raise an exception instead"
    if isinstance(error, MemoryError):
        return f"out of memory. {error}".strip()
    if isinstance(error, OpinfError | OSError | ValueError | TypeError | ImportError):
        return str(error)
    return f"{type(error).__name__}: {error} (set OPINF_TRACEBACK=1 to see where)"


def _place_in_user_code(error: BaseException) -> traceback.FrameSummary | None:
    """The innermost line behind ``error`` that is neither ours, Python's nor a library's."""
    folders = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    foreign = ("<", str(Path(__file__).parents[1]), *folders)
    frames: list[traceback.FrameSummary] = []
    link: BaseException | None = error
    while link is not None:
        frames += traceback.extract_tb(link.__traceback__)
        link = link.__cause__
    own = [f for f in frames if f.line and not f.filename.startswith(foreign)]
    return next((f for f in reversed(own) if "site-packages" not in f.filename), None)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    shown: set[str] = set()

    def show(message: Warning | str, *where: object, **more: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            warn(message)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def unwind(*_: object) -> NoReturn:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        raise Terminated

    previous = signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
