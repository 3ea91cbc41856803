"""Start a solver's server, connect to it, and end it afterwards."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from ...protocol import (
    Array,
    SimulatorDivergedError,
    SimulatorError,
    SimulatorInfo,
    SimulatorLostError,
    SimulatorTimeoutError,
    Trajectory,
)
from .client import RemoteSimulator, as_seconds
from .endpoints import ENDPOINT_VARIABLE, parse_endpoint
from .keys import FilePath
from .process import Job, SolverProcess
from .session import Session

_STARTUP_SECONDS = 600.0
_EXIT_SECONDS = 5.0
_STATUS_SECONDS = 0.5  # a broken connection shows a moment before the exit status does


class LaunchedSimulator(RemoteSimulator):
    """A remote simulator that owns its process. After a crash, ``set_state`` restarts it."""

    def __init__(self, job: Job, timeout: float | None, startup_timeout: float) -> None:
        self._job = job
        self._startup_timeout = startup_timeout
        self._crashed = False
        super().__init__(*self._launch(), timeout)

    @property
    def log(self) -> Path:
        """The file that holds the solver's output."""
        return self._process.log

    def close(self) -> None:
        """Let an idle solver finish by itself, then end whatever is left of it."""
        if self._session.inherited:
            return
        self._crashed = False
        try:
            if self._session.is_open and not self._session.awaiting_reply:
                with suppress(SimulatorError):
                    self._session.request(_EXIT_SECONDS, [], op="stop")
                self._process.ending(_EXIT_SECONDS)
        finally:
            super().close()
            self._process.end()

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        if self._crashed:
            self._session.close()
            self._process.end()
            self._session, info, max_steps = self._launch()
            self._resume(info, max_steps)
            self._crashed = False
        super()._set_state(observed, parameters)

    def _step(self, inputs: Array) -> Trajectory:
        try:
            return super()._step(inputs)
        except SimulatorError as error:
            if isinstance(error, SimulatorDivergedError) or self._session.closed:
                raise
            self._crashed = isinstance(error, SimulatorLostError)
            raise self._process.explained(error) from None

    def _launch(self) -> tuple[Session, SimulatorInfo, int]:
        self._process = process = SolverProcess(self._job)
        # No heartbeats: the supervisor knows whether the solver lives, however loaded the machine.
        session = Session(parse_endpoint(process.endpoint, binding=False), {}, process.check)
        with ExitStack() as on_failure:
            on_failure.callback(process.end)
            try:
                info, max_steps = session.open(self._startup_timeout, self._startup_timeout)
            except SimulatorError as error:
                raise process.explained(self._not_ready(error)) from None
            on_failure.pop_all()
        return session, info, max_steps

    def _not_ready(self, error: SimulatorError) -> SimulatorError:
        if ending := self._process.ending(_STATUS_SECONDS):
            return SimulatorLostError(f"the solver never became ready: it {ending}")
        if isinstance(error, SimulatorLostError | SimulatorTimeoutError):
            return SimulatorTimeoutError(
                f"the solver was not ready within {self._startup_timeout:g} s; it must serve at "
                f"the endpoint in ${ENDPOINT_VARIABLE}. If it is slow, raise startup_timeout"
            )
        return error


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
    job = Job([str(word) for word in command], Path(cwd or ".").absolute(), variables, log)
    return LaunchedSimulator(job, timeout, wait)
