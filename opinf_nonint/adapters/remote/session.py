"""Numbered requests to one server, each with a deadline, and the lease that they need."""

import itertools
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...protocol import (
    SimulatorBusyError,
    SimulatorError,
    SimulatorInfo,
    SimulatorLostError,
    SimulatorTimeoutError,
)
from ...protocol.boundary import finite_start
from ...protocol.wire.bodies import decode_trajectory
from ...protocol.wire.description import decode_info
from ...protocol.wire.faults import WireError, exception_for
from ...protocol.wire.headers import Buffer, Failure, Success, decode_reply, encode_header
from .connection import Connection, ConnectionDroppedError
from .endpoints import Endpoint
from .security import SocketOptions

_RETRY_PAUSE = 0.05
_HANDOVER_SECONDS = 1.0  # for the server to notice that its last client has left


class Session:
    """``watch`` is called during every wait, and raises if the server is known to be dead."""

    def __init__(
        self, endpoint: Endpoint, options: SocketOptions, watch: Callable[[], None] = lambda: None
    ) -> None:
        self.endpoint = endpoint
        self.awaiting_reply = False
        self.closed = False
        self._options = options
        self._watch = watch
        self._connection: Connection | None = None
        self._info: SimulatorInfo | None = None
        self._numbers = itertools.count(1)
        self._pid = os.getpid()
        self._in_use = threading.RLock()

    @property
    def is_open(self) -> bool:
        return self._connection is not None and not self._connection.torn

    @property
    def inherited(self) -> bool:
        """This process is a fork of the one that connected."""
        return os.getpid() != self._pid

    def open(self, reach_seconds: float, reply_seconds: float) -> tuple[SimulatorInfo, int]:
        """Make a new connection and take the lease. Returns the info and ``max_steps``."""
        self._check()
        with self._in_use:
            try:
                self._reach(time.monotonic() + reach_seconds)
                reply, body = self._take_lease(reply_seconds)
                if len(body) != 1 or reply.max_steps is None:
                    raise WireError("bad_request", "the reply to hello lacks info or max_steps")
                self._info = decode_info(body[0])
                return self._info, reply.max_steps
            except BaseException as error:
                self._disconnect()
                if isinstance(error, WireError):
                    raise self.bad_reply(error) from None
                raise

    def request(
        self, seconds: float, body: list[Buffer], **fields: object
    ) -> tuple[Success, list[Buffer]]:
        """Send one request, and wait at most ``seconds`` for its reply."""
        if self.inherited:
            self._check()
        with self._in_use:
            try:
                return self._exchange(seconds, body, fields)
            except ConnectionDroppedError:
                self._disconnect()
                raise
            except WireError as error:
                raise self.bad_reply(error) from None

    def bad_reply(self, error: WireError) -> SimulatorError:
        return SimulatorError(f"the server at {self.endpoint} broke the wire protocol: {error}")

    def close(self) -> None:
        """Disconnect for good. A wait on another thread ends with an error."""
        self.closed = True
        if not self.inherited:
            with self._in_use:
                self._disconnect()

    def _exchange(
        self, seconds: float, body: list[Buffer], fields: dict[str, object]
    ) -> tuple[Success, list[Buffer]]:
        if self._connection is None:
            raise ConnectionDroppedError(f"the connection to {self.endpoint} is closed")
        number, deadline = next(self._numbers), time.monotonic() + seconds
        self.awaiting_reply = True
        self._connection.send([b"", encode_header(number, **fields), *body])
        while frames := self._connection.receive(deadline, self._check):
            reply = decode_reply(frames)
            if reply.id == number and reply.status != "probe":
                self.awaiting_reply = False
                if reply.status == "error":
                    raise self._failure(reply, frames[2:], fields)
                return reply, frames[2:]
            if time.monotonic() > deadline:
                break
        raise SimulatorTimeoutError(
            f"the solver at {self.endpoint} is alive, but did not answer within {seconds:g} s; "
            "if it is only slow, raise the timeout"
        )

    def _failure(self, reply: Failure, body: list[Buffer], asked: dict[str, Any]) -> SimulatorError:
        forgotten = reply.code == "no_lease"  # ZeroMQ must have reconnected
        kind = ConnectionDroppedError if forgotten else exception_for(reply.code)
        error = kind(f"{reply.message} (at {self.endpoint})")
        steps = reply.completed
        if self._info and asked.get("partial") and steps is not None and steps <= asked["steps"]:
            with suppress(WireError):  # a fault in these arrays must not hide the solver's words
                error.completed = finite_start(decode_trajectory(reply, body, self._info, steps))
        return error

    def _reach(self, deadline: float) -> None:
        while True:
            self._disconnect()
            self._connection = Connection(self.endpoint, self._options)
            try:
                return self._connection.open(deadline, self._check)
            except SimulatorLostError:
                self._check()
                if time.monotonic() + 4 * _RETRY_PAUSE > deadline:
                    raise
            time.sleep(_RETRY_PAUSE)

    def _take_lease(self, seconds: float) -> tuple[Success, list[Buffer]]:
        deadline = time.monotonic() + _HANDOVER_SECONDS
        while True:
            try:
                return self.request(seconds, [], op="hello")
            except SimulatorBusyError:
                if time.monotonic() > deadline:
                    raise SimulatorBusyError(
                        f"the server at {self.endpoint} is busy with another client; "
                        "close that one, or start one server for each client"
                    ) from None
            time.sleep(2 * _RETRY_PAUSE)

    def _check(self) -> None:
        if self.closed:
            raise SimulatorError(f"the connection to {self.endpoint} is closed; connect again")
        if self.inherited:
            raise SimulatorError(
                f"the connection to {self.endpoint} belongs to the parent process; "
                "pass workers a function that connects, not the connection"
            )
        self._watch()

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            connection.close()
