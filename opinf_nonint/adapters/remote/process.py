"""A solver's process, seen from the client that started it."""

import json
import os
import select
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import weakref
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, cast

from ...protocol import SimulatorError, SimulatorLostError
from .endpoints import ENDPOINT_VARIABLE
from .keys import FilePath
from .logs import create_log, describe_log

_SUPERVISOR = Path(__file__).with_name("supervisor.py")
# Without these, the lines that explain a crash are still in the solver's buffer.
_UNBUFFERED = {"PYTHONUNBUFFERED": "1", "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}


@dataclass(frozen=True)
class Job:
    """The arguments of ``launch`` that say what to run."""

    command: list[str]
    cwd: Path
    env: dict[str, str]
    log: FilePath | None


class SolverProcess:
    """Starts a job under a supervisor, with a socket path that only this user can reach."""

    def __init__(self, job: Job) -> None:
        self.log = create_log(job.log)
        self._keep_log = job.log is not None
        self._ending: str | None = None
        scratch = _private_folder()
        self.endpoint = f"ipc://{scratch}/socket"
        self._command = [
            word.replace("{endpoint}", self.endpoint).replace("{python}", sys.executable)
            for word in job.command
        ]
        with self.log.open("ab") as output:
            supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", _SUPERVISOR],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                start_new_session=True,
            )
        self._end = weakref.finalize(self, _end, supervisor, scratch, os.getpid())
        pipe, self._status = cast(IO[bytes], supervisor.stdin), cast(IO[bytes], supervisor.stdout)
        fields = {
            "command": self._command,
            "cwd": str(job.cwd),
            "env": {**_UNBUFFERED, **os.environ, **job.env, ENDPOINT_VARIABLE: self.endpoint},
            "client": os.getpid(),
            "scratch": scratch,
        }
        pipe.write(json.dumps(fields).encode() + b"\n")
        pipe.flush()

    def ending(self, wait: float = 0) -> str | None:
        """How the solver ended, or ``None`` if it still runs after ``wait`` seconds."""
        if self._ending is None:
            poller = select.poll()
            poller.register(self._status, select.POLLIN)
            if poller.poll(1000 * wait):
                self._ending = self._status.readline().decode().strip() or "was killed"
        return self._ending

    def check(self) -> None:
        if ending := self.ending():
            raise SimulatorLostError(f"the solver {ending}")

    def explained(self, error: SimulatorError) -> SimulatorError:
        """``error`` with the command and the tail of the log, which is now kept."""
        self._keep_log = True
        command = shlex.join(self._command)
        error.args = (f"{error}\nIts command: {command}\n{describe_log(self.log)}",)
        return error

    def end(self) -> None:
        """End the solver and everything that it started, and wait until they are gone."""
        self._ending = self._ending or "was stopped"
        self._end()
        if not self._keep_log:
            self.log.unlink(missing_ok=True)


def _end(supervisor: subprocess.Popen[bytes], scratch: str, client: int) -> None:
    if os.getpid() != client:
        return
    supervisor.terminate()
    with suppress(subprocess.TimeoutExpired):
        supervisor.communicate(timeout=10)
    with suppress(ProcessLookupError, PermissionError):  # in case the supervisor was killed
        os.killpg(supervisor.pid, signal.SIGKILL)
    shutil.rmtree(scratch, ignore_errors=True)


def _private_folder() -> str:
    # A socket's path holds about 100 bytes, which the temporary folder of a cluster job can exceed.
    short = len(os.fsencode(tempfile.gettempdir())) <= 70
    return tempfile.mkdtemp(prefix="opinf-", dir=None if short else "/tmp")
