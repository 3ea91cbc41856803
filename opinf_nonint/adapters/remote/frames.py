"""Move the frames of one message through a socket, without copying the large ones."""

from typing import Any

import zmq

from ...protocol.wire.headers import Buffer

# Plain integers: arithmetic on pyzmq's enums would cost more than the send itself.
_LAST = int(zmq.DONTWAIT)
_MORE = int(zmq.DONTWAIT | zmq.SNDMORE)
# Lending memory to ZeroMQ wakes a thread to take it back; below this size a copy is cheaper.
_COPY_BYTES = 2**19


def send(socket: zmq.Socket, frames: list[Buffer]) -> None:
    """Queue a message, or raise at once. The frames must not change afterwards."""
    for frame in frames[:-1]:
        socket.send(frame, _MORE, copy=len(frame) < _COPY_BYTES)
    socket.send(frames[-1], _LAST, copy=len(frames[-1]) < _COPY_BYTES)


def receive(socket: zmq.Socket) -> list[Buffer] | None:
    """The next message, or ``None`` if the socket's receive timeout passes first."""
    try:
        frame: Any = socket.recv(copy=False)
    except zmq.Again:
        return None
    frames: list[Buffer] = [memoryview(frame)]
    while frame.more:
        frame = socket.recv(copy=False)
        frames.append(memoryview(frame))
    return frames
