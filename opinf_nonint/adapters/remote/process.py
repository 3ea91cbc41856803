"""A solver's process, seen from the client that started it."""

import json
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...protocol import SimulatorLostError
from .endpoints import ENDPOINT_VARIABLE
from .keys import FilePath

_SUPERVISOR = Path(__file__).with_name("supervisor.py")
# Without these, the lines that explain a crash are still in the solver's buffer.
_UNBUFFERED = {"PYTHONUNBUFFERED": "1", "GFORTRAN_UNBUFFERED_PRECONNECTED": "y"}


class SolverProcess:
    """Starts ``command`` under a supervisor, with a socket path that only this user can reach."""

    def __init__(
        self, command: Sequence[str], cwd: FilePath | None, env: Mapping[str, str], log: Path
    ) -> None:
        self._scratch = _private_folder()
        self.endpoint = f"ipc://{self._scratch}/socket"
        self._ending: str | None = None
        words = [
            word.replace("{endpoint}", self.endpoint).replace("{python}", sys.executable)
            for word in command
        ]
        self.name = " ".join(words)
        job = {
            "command": words,
            "cwd": None if cwd is None else os.fspath(cwd),
            "env": {**_UNBUFFERED, **os.environ, **env, ENDPOINT_VARIABLE: self.endpoint},
            "client": os.getpid(),
            "scratch": self._scratch,
        }
        with log.open("ab") as output:
            self._supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", _SUPERVISOR],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=output,
                start_new_session=True,
            )
        self._orders, self._news = self._supervisor.stdin, self._supervisor.stdout
        if self._orders:
            self._orders.write(json.dumps(job).encode() + b"\n")
            self._orders.flush()

    def ending(self, wait: float = 0) -> str | None:
        """How the solver ended, or ``None`` if it still runs after ``wait`` seconds."""
        if self._ending is None and self._news:
            poller = select.poll()
            poller.register(self._news, select.POLLIN)
            if poller.poll(1000 * wait):
                self._ending = self._news.readline().decode().strip() or "was killed"
        return self._ending

    def check(self) -> None:
        if ending := self.ending():
            raise SimulatorLostError(f"the solver {ending}")

    def end(self) -> None:
        """End the solver and everything that it started, and wait until they are gone."""
        if self._supervisor.returncode is not None:
            return
        self._ending = self._ending or "was stopped"
        self._supervisor.terminate()
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.wait(10)
        with suppress(ProcessLookupError, PermissionError):  # in case the supervisor was killed
            os.killpg(self._supervisor.pid, signal.SIGKILL)
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.communicate(timeout=10)
        shutil.rmtree(self._scratch, ignore_errors=True)


def _private_folder() -> str:
    # A socket's path holds about 100 bytes, which the temporary folder of a cluster job can exceed.
    short = len(os.fsencode(tempfile.gettempdir())) <= 70
    return tempfile.mkdtemp(prefix="opinf-", dir=None if short else "/tmp")
