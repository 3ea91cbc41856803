"""One connection to a server. It is not mended behind our back, so a loss cannot go unnoticed."""

import time
import weakref
from collections.abc import Callable

import zmq
from zmq.utils.monitor import recv_monitor_message

from ...protocol import SimulatorError, SimulatorLostError
from ...protocol.wire.headers import MAX_FRAME_BYTES, Buffer
from .endpoints import Endpoint
from .frames import receive, send
from .security import SocketOptions

_POLL_MS = 50  # how often a wait checks for Ctrl-C, a lost peer and its deadline

_REFUSALS: dict[int, str] = {
    zmq.EVENT_HANDSHAKE_FAILED_AUTH: (
        "does not admit this key; add its .key file to the server's admitted clients"
    ),
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL: (
        "refused the handshake; use keys on both sides or on neither, and check server_key"
    ),
}
_LOSSES: dict[int, str] = {
    zmq.EVENT_CLOSED: "nothing is listening there; start the server, and check the endpoint",
    zmq.EVENT_DISCONNECTED: (
        "it hung up during the handshake; check that it is a solver's server, that keys are "
        "used on both sides or on neither, and that server_key is this server's"
    ),
}
_EVENTS = zmq.EVENT_HANDSHAKE_SUCCEEDED | sum(_REFUSALS) | sum(_LOSSES)


class ConnectionDroppedError(SimulatorLostError):
    """A working connection broke. The server may still be there."""


class Connection:
    """A socket and its monitor. Every wait calls its ``check`` often, which may raise to end it."""

    def __init__(self, endpoint: Endpoint, options: SocketOptions) -> None:
        self.torn = False  # an interrupt may have left half a message in the socket
        self._endpoint = endpoint
        # A context of its own, because a shared one does not survive a fork.
        context = zmq.Context()
        context.linger = 0
        self._socket = context.socket(zmq.DEALER)
        # Days rather than -1, with which ZeroMQ discards a reply sent just before the server ends.
        self._socket.reconnect_ivl = 10**9
        self._socket.maxmsgsize = MAX_FRAME_BYTES
        self._socket.rcvhwm = 0  # a full queue of probes would stop the heartbeats
        self._socket.rcvtimeo = _POLL_MS
        self._socket.ipv6 = endpoint.ipv6
        for option, value in options.items():
            self._socket.setsockopt(option, value)
        self._monitor = self._socket.get_monitor_socket(_EVENTS)
        # Left to the garbage collector, the context may go first and wait for its sockets for ever.
        self.close = weakref.finalize(self, _close, self._monitor, self._socket)
        self.close.atexit = False  # another thread may still be waiting on the socket

    def open(self, deadline: float, check: Callable[[], None]) -> None:
        """Connect and finish the handshake."""
        try:
            self._socket.connect(self._endpoint.address)
        except zmq.ZMQError as error:
            raise ValueError(f"cannot connect to {self._endpoint}: {error.strerror}") from None
        cause = "nothing answers; check the host, the port and any firewall, or wait if it is busy"
        while not self._monitor.poll(_POLL_MS):
            check()
            if time.monotonic() > deadline:
                break
        else:
            event = recv_monitor_message(self._monitor)["event"]
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                return
            if event in _REFUSALS:
                raise SimulatorError(f"the server at {self._endpoint} {_REFUSALS[event]}")
            cause = _LOSSES[event]
        raise SimulatorLostError(f"cannot reach a server at {self._endpoint}: {cause}")

    def send(self, frames: list[Buffer]) -> None:
        self.torn = True
        try:
            send(self._socket, frames)
        except zmq.Again:
            raise self._dropped() from None
        self.torn = False

    def receive(self, deadline: float, check: Callable[[], None]) -> list[Buffer] | None:
        """The next message, or ``None`` once the deadline has passed."""
        while (frames := self._poll()) is None:
            check()
            if self._monitor.poll(0):
                if last_reply := self._poll():
                    return last_reply
                raise self._dropped()
            if time.monotonic() > deadline:
                break
        return frames

    def _poll(self) -> list[Buffer] | None:
        self.torn = True
        frames = receive(self._socket)
        self.torn = False
        return frames

    def _dropped(self) -> ConnectionDroppedError:
        return ConnectionDroppedError(
            f"lost the server at {self._endpoint}: its process died or the network failed"
        )


def _close(monitor: zmq.Socket, socket: zmq.Socket) -> None:
    socket.close()
    monitor.close()
    socket.context.term()
