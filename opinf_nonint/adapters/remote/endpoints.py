"""Which endpoints may be used, and how to bind one without harming what is already there."""

import errno
import ipaddress
import re
import socket as sockets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import zmq

from ...protocol import SimulatorError

ENDPOINT_VARIABLE = "OPINF_ENDPOINT"

_TCP = re.compile(r"tcp://(?P<host>\[[^\]\s]+\]|[^\s:;/\[\]]+):(?P<port>[0-9]{1,5}|\*)")


@dataclass(frozen=True)
class Endpoint:
    address: str
    local: bool  # only this machine can reach it
    path: Path | None = None  # of an ipc socket

    def __str__(self) -> str:
        return self.address

    @property
    def ipv6(self) -> bool:
        return self.address.startswith("tcp://[")


def parse_endpoint(text: str, *, binding: bool) -> Endpoint:
    if isinstance(text, str) and text.startswith("ipc://"):
        return _ipc(text)
    match = _TCP.fullmatch(text) if isinstance(text, str) else None
    if match is None or (match["port"] != "*" and int(match["port"]) > 65535):
        raise ValueError(
            f"{text!r} is not an endpoint; write tcp://HOST:PORT, as in tcp://127.0.0.1:5555, "
            "or ipc://PATH"
        )
    host, port = match.groups()
    if not binding and (host == "*" or not port.strip("*0")):
        raise ValueError(f"cannot connect to {text}; name the host and port that the server bound")
    host = "127.0.0.1" if host.lower() == "localhost" else host
    return Endpoint(f"tcp://{host}:{port}", _is_loopback(host))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


def _ipc(text: str) -> Endpoint:
    path = text.removeprefix("ipc://")
    if not zmq.has("ipc"):
        raise ValueError("this platform has no ipc:// endpoints; use tcp://127.0.0.1:PORT")
    if not path or path[0] in "*@":
        raise ValueError(f"{text} must name a file, as in ipc://solver.sock")
    if len(path.encode()) > zmq.IPC_PATH_MAX_LEN:
        raise ValueError(
            f"the path of {text} exceeds the limit of {zmq.IPC_PATH_MAX_LEN} bytes; "
            "use a shorter one, or tcp://127.0.0.1:PORT"
        )
    return Endpoint(text, local=True, path=Path(path))


@contextmanager
def bound(socket: zmq.Socket, endpoint: Endpoint) -> Iterator[str]:
    """Bind ``socket``, and give the address with any wildcard port filled in."""
    try:
        if endpoint.path:
            socket.setsockopt(zmq.USE_FD, _listen_at(endpoint.path))
        socket.ipv6 = endpoint.ipv6
        socket.bind(endpoint.address)
    except (OSError, zmq.ZMQError) as error:
        raise SimulatorError(
            f"cannot serve at {endpoint}: {error.strerror}; choose another endpoint"
        ) from None
    if endpoint.path is None:
        yield socket.getsockopt_string(zmq.LAST_ENDPOINT)
        return
    path = endpoint.path.absolute()  # the solver may change the working folder
    ours = path.lstat().st_ino
    try:
        yield endpoint.address
    finally:
        with suppress(OSError):
            if path.lstat().st_ino == ours and path.is_socket():
                path.unlink()


def _listen_at(path: Path) -> int:
    """A listening descriptor. ZeroMQ's own bind would delete whatever is at ``path``."""
    with suppress(FileNotFoundError):
        if not stat.S_ISSOCK(path.lstat().st_mode):
            raise OSError(errno.EEXIST, "a file is already there")
        if not _is_abandoned(path):
            raise OSError(errno.EADDRINUSE, "another server is listening there")
        path.unlink()
    with sockets.socket(sockets.AF_UNIX) as listener:
        listener.bind(str(path))
        listener.listen()
        return listener.detach()


def _is_abandoned(path: Path) -> bool:
    with sockets.socket(sockets.AF_UNIX) as probe:
        probe.settimeout(1)
        return probe.connect_ex(str(path)) == errno.ECONNREFUSED
