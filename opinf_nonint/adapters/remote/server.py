"""Serve a simulator on a ZeroMQ socket."""

import os
from collections.abc import Callable, Iterable
from functools import partial

import zmq

from ...protocol import Simulator, validated
from ...protocol.wire.description import Limits
from ...protocol.wire.headers import Buffer, encode_header
from .endpoints import ENDPOINT_VARIABLE, bound, parse_endpoint
from .frames import receive, send
from .keys import FilePath
from .security import guard_server
from .service import Service

_DEFAULT_ENDPOINT = "tcp://127.0.0.1:5555"


def serve(
    simulator: Simulator,
    endpoint: str | None = None,
    *,
    secret_key: FilePath | None = None,
    admitted: FilePath | Iterable[FilePath] | None = None,
    insecure: bool = False,
    on_ready: Callable[[str], object] | None = None,
) -> None:
    """Serve ``simulator`` to one client at a time, until Ctrl-C or a client's ``stop``.

    The solver runs on the calling thread. Its exceptions go to the client, and serving goes on.

    Args:
        endpoint: ``tcp://HOST:PORT`` or ``ipc://PATH``; the port ``*`` picks a free one. By
            default ``$OPINF_ENDPOINT``, which ``launch`` sets, or else ``tcp://127.0.0.1:5555``.
        secret_key: The server's ``.key_secret`` file.
        admitted: The ``.key`` files of the clients to let in, or a folder of them.
        insecure: Allow an address other than loopback without keys.
        on_ready: Called with the bound endpoint, once clients can connect.
    """
    solver = validated(simulator)
    if endpoint is None:
        endpoint = os.environ.get(ENDPOINT_VARIABLE, _DEFAULT_ENDPOINT)
    place = parse_endpoint(endpoint, binding=True)
    context = zmq.Context()
    try:
        with context.socket(zmq.ROUTER) as socket:
            service = Service(solver, partial(_is_connected, socket))
            _configure(socket, service.limits)
            guard_server(socket, place, secret_key, admitted, insecure)
            with bound(socket, place) as address:
                if on_ready is not None:
                    on_ready(address)
                _answer_requests(socket, service)
    finally:
        context.term()


def _configure(socket: zmq.Socket, limits: Limits) -> None:
    socket.router_mandatory = True
    socket.heartbeat_ivl = 1000
    socket.heartbeat_timeout = 5000
    socket.maxmsgsize = 2 * limits.max_frame_bytes
    socket.sndhwm = 16
    socket.rcvhwm = 0  # libzmq 4.3 aborts the process if a heartbeat meets a full receive queue
    socket.linger = 1000
    socket.rcvtimeo = 200  # so that Ctrl-C is seen whichever thread the signal lands on


def _answer_requests(socket: zmq.Socket, service: Service) -> None:
    while not service.stopped:
        if frames := receive(socket):
            client = bytes(frames[0])
            _deliver(socket, client, service.answer(client, frames[1:]))


def _is_connected(socket: zmq.Socket, client: bytes) -> bool:
    return _deliver(socket, client, [encode_header(0, status="probe")])


def _deliver(socket: zmq.Socket, client: bytes, reply: list[Buffer]) -> bool:
    """Send ``reply`` if the client can take it; say whether the client is still connected."""
    try:
        send(socket, [client, b"", *reply])
    except zmq.ZMQError as error:
        if error.errno not in (zmq.EAGAIN, zmq.EHOSTUNREACH):
            raise
        return error.errno == zmq.EAGAIN
    return True
