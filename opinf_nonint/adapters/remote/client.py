"""A ``Simulator`` whose solver is behind a socket."""

import math
from numbers import Real
from typing import NoReturn

import numpy as np
import zmq

from ...protocol import (
    Array,
    SimulatorBusyError,
    SimulatorError,
    SimulatorInfo,
    SimulatorTimeoutError,
    Trajectory,
    ValidatedSimulator,
)
from ...protocol.wire.bodies import decode_trajectory, encode_array
from ...protocol.wire.description import Limits
from ...protocol.wire.faults import WireError
from ...protocol.wire.headers import Buffer
from .connection import ConnectionDroppedError
from .endpoints import parse_endpoint
from .history import InputHistory
from .keys import FilePath
from .security import SocketOptions, client_options
from .session import Session

# Silence is noticed within 3 s. With one more for a new connection, a dead server costs 4 s.
_HEARTBEATS: SocketOptions = {zmq.HEARTBEAT_IVL: 500, zmq.HEARTBEAT_TIMEOUT: 2500}
_RECONNECT_SECONDS = 1.0
_CONNECT_SECONDS = 4.0
_HELLO_SECONDS = 10.0
# Heartbeats queue behind a frame, so on a slow link a large one looks like a dead server.
_CAUTIOUS_CHUNK_BYTES = 2**18


class RemoteSimulator(ValidatedSimulator):
    """``set_state`` travels with the next ``step``. A ``step`` that raises counts as not taken."""

    def __init__(
        self, session: Session, info: SimulatorInfo, max_steps: int, timeout: float | None
    ) -> None:
        super().__init__(info)
        self._session = session
        self._timeout = timeout
        self._chunk = min(max_steps, Limits.fitting(info).max_steps)
        self._history = InputHistory(info.n_inputs)
        self._position: int | None = None  # where the server stands; None if in doubt
        self._set_state(None, dict(info.parameters))

    @property
    def endpoint(self) -> str:
        return self._session.endpoint.address

    def close(self) -> None:
        """Disconnect, which frees the server for the next client."""
        self._session.close()
        self._history.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a connection cannot be copied or sent to a worker; pass a function that makes one"
        )

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        self._position = None
        self._start: list[Buffer] = [
            b"" if observed is None else encode_array(observed),
            encode_array(np.array(list(parameters.values()))) if parameters else b"",
        ]

    def _step(self, inputs: Array) -> Trajectory:
        rows = np.ascontiguousarray(inputs.T)
        if not self._session.is_open:
            self._reconnect()
        self._history.write(self._steps_taken, rows)
        try:
            return self._burst(rows)
        except ConnectionDroppedError:
            cautious = Limits.fitting(self.info, _CAUTIOUS_CHUNK_BYTES)
            self._chunk = min(self._chunk, cautious.max_steps)
            self._reconnect()
            return self._burst(rows)

    def _burst(self, rows: Array) -> Trajectory:
        if self._position != self._steps_taken:
            self._position = None
            for taken in self._history.chunks(self._steps_taken, self._chunk):
                self._run(taken, partial=False)
        if len(rows) <= self._chunk:
            return self._run(rows, partial=True)
        observations = np.empty((self.info.n_observed, len(rows) + 1), order="F")
        outputs = np.empty((self.info.n_outputs, len(rows) + 1), order="F")

        def extended(first: int, part: Trajectory) -> Trajectory:
            end = first + part.observations.shape[1]
            observations[:, first:end], outputs[:, first:end] = part.observations, part.outputs
            return Trajectory(observations[:, :end], outputs[:, :end])

        for first in range(0, len(rows), self._chunk):
            try:
                run = extended(first, self._run(rows[first : first + self._chunk], partial=True))
            except SimulatorError as error:
                error.completed = error.completed and extended(first, error.completed)
                raise
        return run

    def _run(self, rows: Array, partial: bool) -> Trajectory:
        """One round trip. It begins with a reset if the server's position is in doubt."""
        reset, at, steps = self._position is None, self._position or 0, len(rows)
        body = [*(self._start if reset else (b"", b"")), encode_array(rows)]
        self._position = None
        fields = {"reset": reset, "at": at, "steps": steps, "partial": partial}
        reply, body = self._session.request(self._timeout_for(steps), body, op="run", **fields)
        try:
            trajectory = decode_trajectory(reply, body, self.info, steps)
        except WireError as error:
            raise self._session.bad_reply(error) from None
        self._position = at + steps
        return trajectory

    def _timeout_for(self, steps: int) -> float:
        """The timeout, or else a day and a minute for each step."""
        return self._timeout or 86400.0 + 60.0 * steps

    def _reconnect(self) -> None:
        self._resume(*self._session.open(_RECONNECT_SECONDS, self._timeout_for(self._chunk)))

    def _resume(self, info: SimulatorInfo, max_steps: int) -> None:
        """Go on over a new connection, if the same solver is behind it."""
        self._position = None
        if info != self.info:
            self._session.close()
            raise SimulatorError(
                f"the server at {self.endpoint} came back with another solver: {info}, "
                f"not {self.info}; connect again"
            )
        self._chunk = min(self._chunk, max_steps)


def connect(
    endpoint: str,
    timeout: float | None = None,
    *,
    server_key: FilePath | None = None,
    secret_key: FilePath | None = None,
    insecure: bool = False,
    startup_timeout: float | None = None,
) -> RemoteSimulator:
    """The simulator served at ``endpoint``. It is this client's alone until it is closed.

    Args:
        endpoint: ``tcp://HOST:PORT`` or ``ipc://PATH``.
        timeout: Seconds to wait for a living solver to answer one request. By default a day, and
            a minute for each step. A dead server raises within 5 s, whatever the timeout.
        server_key: The server's public ``.key`` file.
        secret_key: This client's ``.key_secret`` file.
        insecure: Allow an address other than loopback without keys.
        startup_timeout: Seconds to wait for a server that is still starting; 4 by default.
    """
    timeout = as_seconds(timeout, "timeout")
    startup = as_seconds(startup_timeout, "startup_timeout")
    place = parse_endpoint(endpoint, binding=False)
    session = Session(place, _HEARTBEATS | client_options(place, server_key, secret_key, insecure))
    reach, reply = (startup or min(s, timeout or s) for s in (_CONNECT_SECONDS, _HELLO_SECONDS))
    try:
        info, max_steps = session.open(reach, reply)
    except SimulatorTimeoutError:
        raise SimulatorBusyError(
            f"the server at {place} is busy: it did not answer within {reply:g} s, so it is "
            "computing for another client or still starting; try again, or raise startup_timeout"
        ) from None
    return RemoteSimulator(session, info, max_steps, timeout)


def as_seconds(value: object, name: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive, finite number of seconds, not {value!r}")
    return float(value)
