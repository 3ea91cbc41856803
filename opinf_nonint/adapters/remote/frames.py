"""Move the frames of one message through a socket, without copying the large ones."""

import zmq

from ...protocol.wire.headers import Buffer

# Plain integers: arithmetic on pyzmq's enums would cost more than the send itself.
_LAST = int(zmq.DONTWAIT)
_MORE = int(zmq.DONTWAIT | zmq.SNDMORE)


def send(socket: zmq.Socket, frames: list[Buffer]) -> None:
    """Queue a message, or raise at once. The frames must not change afterwards."""
    for frame in frames[:-1]:
        socket.send(frame, _MORE, copy=len(frame) < zmq.COPY_THRESHOLD)
    socket.send(frames[-1], _LAST, copy=len(frames[-1]) < zmq.COPY_THRESHOLD)


def receive(socket: zmq.Socket) -> list[Buffer] | None:
    """The next message, or ``None`` if the socket's receive timeout passes first."""
    try:
        frame = socket.recv(copy=False)
    except zmq.Again:
        return None
    frames: list[Buffer] = [memoryview(frame)]
    while frame.more:
        frame = socket.recv(copy=False)
        frames.append(memoryview(frame))
    return frames
