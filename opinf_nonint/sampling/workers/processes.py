"""Workers in child processes of the driver.

Each is a fresh interpreter. A fork would inherit ZeroMQ's, numba's and BLAS's threads in a broken
state, and ``multiprocessing``'s spawn would run the user's script again.
"""

import json
import os
import pickle
import subprocess
import sys
from contextlib import suppress

from ...protocol import SimulatorLostError
from ..execution import ignore_ticks
from .lanes import ONE_BLAS_THREAD
from .remote import Charter, RemoteLane
from .site import Reply, Request, perform, release

_BOOT = f"""
import json, sys
sys.path[:], sys.argv[:] = json.loads(sys.argv[1])
from {__name__} import serve
serve()
"""
# Ends the worker's process group when its input closes, as it does however the driver ends. A
# thread of the worker could not: a compiled solver may hold the interpreter's lock for hours.
_GUARD = 'read line; kill -s KILL -- "-$0"'
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
_CLOSING_SECONDS = 20.0


class ProcessLane(RemoteLane):
    """One of ``siblings`` children that share the machine's cores."""

    def __init__(self, charter: Charter, siblings: int) -> None:
        super().__init__(charter)
        self._threads = max(usable_cores() // siblings, 1)
        self._worker: subprocess.Popen[bytes] | None = None
        self._busy = False
        self._guard: subprocess.Popen[bytes] | None = None

    def prepare(self) -> None:
        if self._worker is None:
            self._spawn()
            self.call(_nothing, None, ignore_ticks)

    def close(self) -> None:
        worker, self._worker = self._worker, None
        if worker is None:
            return
        with suppress(subprocess.TimeoutExpired):
            worker.communicate(timeout=_CLOSING_SECONDS)
        worker.kill()
        worker.wait()
        if self._guard is not None:
            self._guard.communicate()

    def abort(self) -> None:
        if self._busy and (worker := self._worker):
            worker.kill()

    def _spawn(self) -> None:
        posix = os.name == "posix"
        shares = dict.fromkeys(_THREAD_SETTINGS, str(self._threads))
        self._worker = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOT, json.dumps([sys.path, sys.argv], default=str)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=shares | dict(os.environ) | ONE_BLAS_THREAD,
            process_group=0 if posix else None,
        )
        if posix:
            group = self._worker.pid
            self._guard = subprocess.Popen(
                ["/bin/sh", "-c", _GUARD, str(group)], stdin=subprocess.PIPE, process_group=group
            )

    def _exchange(self, request: Request) -> Reply:
        worker = self._worker
        if worker is None or worker.stdin is None or worker.stdout is None:
            raise SimulatorLostError("the worker process is closed")
        message = pickle.dumps(request, pickle.HIGHEST_PROTOCOL)
        self._busy = True
        try:
            worker.stdin.write(message)
            worker.stdin.flush()
            return pickle.load(worker.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.close()
        finally:
            self._busy = False
        status = worker.returncode
        ending = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        raise SimulatorLostError(f"the worker process {worker.pid} {ending}")


def usable_cores() -> int:
    """Those of this job, which on a cluster node may be fewer than the machine's."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def serve() -> None:
    """The child's main loop. What the solver prints goes to standard error."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    campaign = ""
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            request = pickle.load(requests)
            campaign = request.campaign
            pickle.dump(perform(request), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()
    release(campaign)


def _nothing(*_: object) -> None:
    """The task that only has the instance built."""
