"""Who may talk to whom: anyone on this machine, or the holders of listed keys."""

import logging
import threading
from collections.abc import Iterable
from contextlib import suppress

import zmq
from zmq.utils import z85

from .endpoints import Endpoint
from .keys import FilePath, read_admitted, read_key

SocketOptions = dict[int, int | bytes]

_log = logging.getLogger(__name__)


def client_options(
    endpoint: Endpoint, server_key: FilePath | None, secret_key: FilePath | None, insecure: bool
) -> SocketOptions:
    if server_key is None and secret_key is None:
        _allow_plain(endpoint, insecure, "server_key and secret_key")
        return {}
    if server_key is None or secret_key is None:
        raise ValueError(
            "pass both server_key (the server's .key file) and secret_key (your .key_secret file)"
        )
    return {
        zmq.CURVE_SERVERKEY: read_key(server_key, "public"),
        zmq.CURVE_PUBLICKEY: read_key(secret_key, "public"),
        zmq.CURVE_SECRETKEY: read_key(secret_key, "secret"),
    }


def guard_server(
    socket: zmq.Socket,
    endpoint: Endpoint,
    secret_key: FilePath | None,
    admitted: FilePath | Iterable[FilePath] | None,
    insecure: bool,
) -> None:
    """Make ``socket`` admit the listed clients only, until its context ends."""
    if secret_key is None and admitted is None:
        _allow_plain(endpoint, insecure, "secret_key and admitted")
        return
    if secret_key is None or admitted is None:
        raise ValueError(
            "pass both secret_key (the server's .key_secret file) and admitted "
            "(the clients' .key files, or a folder of them)"
        )
    keys = read_admitted(admitted)
    socket.curve_secretkey = read_key(secret_key, "secret")
    socket.curve_server = True
    zap = socket.context.socket(zmq.REP)
    zap.linger = 0
    zap.bind("inproc://zeromq.zap.01")
    threading.Thread(target=_authenticate, args=(zap, keys), name="opinf-keys", daemon=True).start()


def _authenticate(zap: zmq.Socket, admitted: frozenset[bytes]) -> None:
    """Answer ZeroMQ's authentication requests (ZAP); without this it admits every key."""
    with zap, suppress(zmq.ContextTerminated):
        while True:
            version, number, _, address, _, mechanism, *credentials = zap.recv_multipart()
            known = mechanism == b"CURVE" and z85.encode(credentials[0]) in admitted
            if not known:
                _log.warning("turned away an unlisted key from %s", address.decode())
            zap.send_multipart([version, number, b"200" if known else b"400", b"", b"", b""])


def _allow_plain(endpoint: Endpoint, insecure: bool, keys: str) -> None:
    if not endpoint.local and not insecure:
        raise ValueError(
            f"{endpoint} is not a loopback address, so others could read the traffic and run the "
            f"solver. Make keys with 'opinf-nonint keygen' and pass {keys}, or set insecure on "
            "a network that you trust"
        )
