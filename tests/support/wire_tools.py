"""A server in a child process, and a client that knows only the specification."""

import json
import os
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

import msgpack
import numpy as np
import zmq

import opinf_nonint as oi

ROOT = Path(__file__).parents[2]
PYTHON_SERVER = [sys.executable, str(ROOT / "tests/support/golden_solver.py")]
PATIENCE = 60


def golden(name):
    return json.loads((ROOT / f"protocol/golden/v1/{name}.json").read_text())


def doubles(*values):
    return struct.pack(f"<{len(values)}d", *values)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def connect_when_free(endpoint, **options):
    def attempt():
        try:
            return oi.connect(endpoint, **options)
        except oi.protocol.SimulatorBusyError:
            return None

    return eventually(attempt)


class Server:
    """A server's process. ``settings`` become the variables ``OPINF_<NAME>``."""

    def __init__(self, command, folder, endpoint=None, **settings):
        self.endpoint = endpoint or f"tcp://127.0.0.1:{free_port()}"
        self._log = folder / f"server-{time.monotonic_ns()}.log"
        settings["endpoint"] = self.endpoint
        env = os.environ | {f"OPINF_{key.upper()}": str(value) for key, value in settings.items()}
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(command, env=env, stdout=log, stderr=log)

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def listening(self):
        assert self.process.poll() is None, self.output
        scheme, address = self.endpoint.split("://")
        if scheme == "tcp":
            address = ("127.0.0.1", int(address.rpartition(":")[2]))
        with socket.socket(socket.AF_INET if scheme == "tcp" else socket.AF_UNIX) as probe:
            return probe.connect_ex(address) == 0

    def ready(self):
        eventually(self.listening)
        return self

    def refused_to_start(self):
        return self.process.wait(PATIENCE) > 0 and bool(self.output)

    def stop(self):
        """Ask it to stop; a sanitizer's report would show in the exit status."""
        with RawClient(self.endpoint) as client:
            client.take_lease()
            assert client.ask(op="stop")[0]["status"] == "ok"
        assert self.process.wait(PATIENCE) == 0, self.output

    def kill(self):
        self.process.kill()
        self.process.wait()


class RawClient:
    def __init__(self, endpoint, kind=zmq.DEALER):
        self.context = zmq.Context()
        self.socket = self.context.socket(kind)
        self.socket.rcvtimeo = 1000 * PATIENCE
        self.socket.connect(endpoint)
        self.number = 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.context.destroy(linger=0)

    def exchange(self, frames):
        """The header and body of the reply to ``frames``."""
        self.socket.send_multipart(frames)
        while True:
            empty, header, *body = self.socket.recv_multipart()
            header = msgpack.unpackb(header)
            assert empty == b""
            if header["status"] != "probe":
                return header, body

    def frames(self, *body, **fields):
        self.number += 1
        return [b"", msgpack.packb({"v": 1, "id": self.number} | fields), *body]

    def ask(self, *body, **fields):
        return self.exchange(self.frames(*body, **fields))

    def take_lease(self):
        def attempt():
            header = self.ask(op="hello")[0]
            return header.get("code") != "busy" and header

        return eventually(attempt)

    def run(self, inputs, at=None):
        """Step the golden solver, after a reset unless ``at`` is given. ``inputs`` is (K, 2)."""
        body = [b"", doubles(1, 0) if at is None else b"", np.asarray(inputs, "<f8").tobytes()]
        return self.ask(*body, op="run", reset=at is None, at=at or 0, steps=len(inputs))


def columns(header, body, part):
    """One array of the golden solver's reply, as a list of columns in time."""
    index, rows = {"observations": (0, 2), "outputs": (1, 3)}[part]
    values = np.frombuffer(body[index], "<f8")
    transposed = header.get(f"{part}_transposed")
    return (values.reshape(rows, -1).T if transposed else values.reshape(-1, rows)).tolist()


def check_reply(exchange, header, body):
    expect, name = exchange["expect"], exchange["name"]
    assert {key: header.get(key) for key in expect["header"]} == expect["header"], (name, header)
    assert len(body) == len(exchange["reply"]) - 2, name
    if header["status"] == "error":
        assert header["message"], name
    if "info" in expect:
        info = msgpack.unpackb(body[0])
        assert {key: info.get(key) for key in expect["info"]} == expect["info"], name
        assert 48 <= 24 * (header["max_steps"] + 1) <= header["max_frame_bytes"], name
    for part in {"observations", "outputs"} & set(expect):
        assert columns(header, body, part) == expect[part], name


def play(client, exchange):
    check_reply(exchange, *client.exchange([bytes.fromhex(f) for f in exchange["request"]]))
