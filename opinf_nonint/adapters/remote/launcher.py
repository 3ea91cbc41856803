"""Start a solver's server, connect to it, and end it afterwards."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...protocol import (
    Array,
    SimulatorDivergedError,
    SimulatorError,
    SimulatorLostError,
    SimulatorTimeoutError,
    Trajectory,
)
from .client import RemoteSimulator, as_seconds
from .endpoints import ENDPOINT_VARIABLE, parse_endpoint
from .keys import FilePath
from .logs import create_log, describe_log
from .process import SolverProcess
from .session import Session

_STARTUP_SECONDS = 600.0
_EXIT_SECONDS = 5.0


class LaunchedSimulator(RemoteSimulator):
    """A remote simulator that owns its solver's process. ``log`` is the path of its output."""

    def __init__(
        self, process: SolverProcess, log: Path, keep_log: bool, timeout: float | None, wait: float
    ) -> None:
        self.log = log
        self._keep_log = keep_log
        self._process = process
        # No heartbeats: the supervisor knows whether the solver lives, however loaded the machine.
        session = Session(parse_endpoint(process.endpoint, binding=False), {}, process.check)
        try:
            info, max_steps = session.open(wait, wait)
        except SimulatorError as error:
            raise self._explained(self._not_ready(error, wait)) from None
        super().__init__(session, info, max_steps, timeout)

    def close(self) -> None:
        """Let an idle solver finish by itself, then end whatever is left of it."""
        if self._session.inherited:
            return
        try:
            if self._session.is_open and not self._session.awaiting_reply:
                with suppress(SimulatorError):
                    self._session.request(_EXIT_SECONDS, [], op="stop")
                    self._process.ending(_EXIT_SECONDS)
        finally:
            super().close()
            self._process.end()
            if not self._keep_log:
                self.log.unlink(missing_ok=True)

    def _step(self, inputs: Array) -> Trajectory:
        try:
            return super()._step(inputs)
        except SimulatorDivergedError:
            raise
        except SimulatorError as error:
            raise self._explained(error) from None

    def _not_ready(self, error: SimulatorError, wait: float) -> SimulatorError:
        if ending := self._process.ending():
            return SimulatorLostError(f"the solver never became ready: it {ending}")
        if isinstance(error, SimulatorLostError | SimulatorTimeoutError):
            return SimulatorTimeoutError(
                f"the solver was not ready within {wait:g} s; it must serve at the endpoint in "
                f"${ENDPOINT_VARIABLE}. If it is slow to start, raise startup_timeout"
            )
        return error

    def _explained(self, error: SimulatorError) -> SimulatorError:
        self._keep_log = True
        return type(error)(f"{error}\nIts command: {self._process.name}\n{describe_log(self.log)}")


def launch(
    command: Sequence[FilePath],
    *,
    cwd: FilePath | None = None,
    env: Mapping[str, str] | None = None,
    log: FilePath | None = None,
    timeout: float | None = None,
    startup_timeout: float | None = None,
) -> LaunchedSimulator:
    """Start a solver that speaks the wire protocol, and return it once it is ready.

    The solver, and every process that it starts, ends when the simulator is closed or this
    process dies.

    Args:
        command: The program and its arguments; no shell is involved. The solver finds its endpoint
            in ``$OPINF_ENDPOINT`` and in place of ``{endpoint}``. ``{python}`` is this interpreter.
        cwd: The folder to run it in.
        env: Variables to add to its environment.
        log: The file or folder for its output. An existing file is never overwritten: the new one
            gets a number. By default a temporary file, which is kept only after a failure.
        timeout: As for ``connect``.
        startup_timeout: Seconds to wait until it is ready; 600 by default.
    """
    if isinstance(command, str | os.PathLike) or not command:
        raise ValueError(f"command must be a list such as ['./solver', 'case.in'], not {command!r}")
    if cwd is not None and not Path(cwd).is_dir():
        raise ValueError(f"cwd must be a folder, but there is none at {cwd}")
    if os.name != "posix":
        raise SimulatorError("launch needs Linux or macOS; start the solver, then use connect")
    timeout = as_seconds(timeout, "timeout")
    wait = as_seconds(startup_timeout, "startup_timeout") or _STARTUP_SECONDS
    variables = {name: str(value) for name, value in (env or {}).items()}
    log_path = create_log(log)
    process = SolverProcess([str(word) for word in command], cwd, variables, log_path)
    try:
        return LaunchedSimulator(process, log_path, log is not None, timeout, wait)
    except BaseException:
        process.end()
        raise
