"""Run one solver, and end all that it started once it exits or its client is gone.

This is a script, and needs only the standard library. It is a process of its own because a client
that gets SIGKILL cannot clean up. It leads a new process group, reads its job as one line of JSON,
passes its standard error on to the solver, and prints one line that says how the solver ended.
"""

import ctypes
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

_GRACE_SECONDS = 2.0
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def main() -> None:
    job = json.loads(sys.stdin.readline())
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda received, _: signals.append(received))
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)  # orphans become our children, even in other sessions
    try:
        ending = _run(job, signals)
        with suppress(BrokenPipeError):
            os.write(1, f"{ending}\n".encode(errors="replace"))
    finally:
        _end_children(signal.SIGTERM)
        _end_children(signal.SIGKILL)
        shutil.rmtree(job["scratch"], ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGKILL)


def _run(job: dict[str, Any], signals: list[int]) -> str:
    try:
        solver = subprocess.Popen(
            job["command"],
            cwd=job["cwd"],
            env=job["env"],
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            preexec_fn=lambda: _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL),
        )
    except (OSError, ValueError) as error:
        return f"could not be started ({error})"
    # A fork of the client may hold our input open, so its end alone is not enough to go by.
    while not signals and os.getppid() == job["client"]:
        pid, status = os.waitpid(-1, os.WNOHANG)
        if pid == solver.pid:
            return _describe(os.waitstatus_to_exitcode(status))
        if not pid and select.select([sys.stdin], [], [], 0.1)[0]:
            break
    return "was stopped"


def _describe(code: int) -> str:
    if code >= 0:
        return f"exited with status {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def _end_children(number: int) -> None:
    """Signal each child once, and the orphans that it leaves, until none is left or time is up."""
    told: set[int] = set()
    if number != signal.SIGKILL:
        os.killpg(os.getpid(), number)
    deadline = time.monotonic() + _GRACE_SECONDS
    with suppress(ChildProcessError):
        while time.monotonic() < deadline:
            if os.waitpid(-1, os.WNOHANG)[0]:
                continue
            for pid in _children() - told:
                told.add(pid)
                with suppress(PermissionError):
                    if number == signal.SIGKILL or os.getpgid(pid) != os.getpid():
                        os.kill(pid, number)
            time.sleep(0.02)


def _children() -> set[int]:
    """Empty where there is no ``/proc``; the process group then has to do."""
    children = set()
    for entry in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):
            if int((entry / "stat").read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                children.add(int(entry.name))
    return children


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))


if __name__ == "__main__":
    main()
