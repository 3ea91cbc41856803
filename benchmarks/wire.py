"""A burst over TCP, beside bare pyzmq and UM-Bridge: ``python -m benchmarks.wire``.

Each server is a process of its own that hands out the same stored result, so only the transport is
timed. A request carries an observed state and the inputs; a reply, observations and outputs.
"""

import multiprocessing
import socket as sockets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import zmq

import opinf_nonint as oi
from opinf_nonint.protocol import Array, ValidatedSimulator

from .timing import Row, compare, print_rows

N_INPUTS, N_OUTPUTS = 5, 1

Call = Callable[[], tuple[Array, Array]]


@dataclass(frozen=True)
class Burst:
    name: str
    n_observed: int
    steps: int
    calls: int  # per timing

    def request(self) -> tuple[Array, Array]:
        random = np.random.default_rng(0)
        return random.random(self.n_observed), random.random((N_INPUTS, self.steps))

    def result(self) -> tuple[Array, Array]:
        random, columns = np.random.default_rng(1), self.steps + 1
        return random.random((self.n_observed, columns)), random.random((N_OUTPUTS, columns))


BURSTS = (Burst("185 kB", 228, 100, calls=100), Burst("8 MB", 999, 999, calls=10))


class StoredSimulator(ValidatedSimulator):
    def __init__(self, burst: Burst) -> None:
        sizes = {"n_observed": burst.n_observed, "n_inputs": N_INPUTS, "n_outputs": N_OUTPUTS}
        super().__init__(oi.SimulatorInfo(dt=1.0, **sizes))
        self._result = oi.Trajectory(*burst.result())

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        pass

    def _step(self, inputs: Array) -> oi.Trajectory:
        return self._result


def serve_ours(burst: Burst, port: int) -> None:
    oi.serve(StoredSimulator(burst), f"tcp://127.0.0.1:{port}")


def serve_bare(burst: Burst, port: int, copy: bool) -> None:
    result = burst.result()
    socket = zmq.Context().socket(zmq.REP)
    socket.bind(f"tcp://127.0.0.1:{port}")
    while True:
        socket.recv_multipart(copy=copy)
        socket.send_multipart(result, copy=copy)


def serve_umbridge(burst: Burst, port: int) -> None:
    import umbridge
    from aiohttp import web

    result = burst.result()

    class Stored(umbridge.Model):
        def get_input_sizes(self, config: Any) -> list[int]:
            return [part.size for part in burst.request()]

        def get_output_sizes(self, config: Any) -> list[int]:
            return [part.size for part in result]

        def supports_evaluate(self) -> bool:
            return True

        def __call__(self, parameters: Any, config: Any) -> list[list[float]]:
            return [part.ravel().tolist() for part in result]

    # UM-Bridge listens on every interface, and has no option for loopback.
    run_app = web.run_app
    web.run_app = lambda app, **_: run_app(app, host="127.0.0.1", port=port, print=None)
    umbridge.serve_models([Stored("stored")], port)


@contextmanager
def served(server: Callable[..., None], burst: Burst, *options: object) -> Iterator[int]:
    with sockets.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    spawn = multiprocessing.get_context("spawn")
    process = spawn.Process(target=server, args=(burst, port, *options), daemon=True)
    process.start()
    try:
        while not _listens(port):
            if not process.is_alive():
                raise RuntimeError(f"{server.__name__} ended before it listened")
            time.sleep(0.05)
        yield port
    finally:
        process.kill()
        process.join()


def _listens(port: int) -> bool:
    with sockets.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _as_result(parts: list[Array], burst: Burst) -> tuple[Array, Array]:
    return parts[0].reshape(-1, burst.steps + 1), parts[1].reshape(-1, burst.steps + 1)


@contextmanager
def ours(burst: Burst) -> Iterator[Call]:
    observed, inputs = burst.request()
    with served(serve_ours, burst) as port, oi.connect(f"tcp://127.0.0.1:{port}") as simulator:

        def call() -> tuple[Array, Array]:
            simulator.set_state(observed)
            trajectory = simulator.step(inputs)
            return trajectory.observations, trajectory.outputs

        yield call


@contextmanager
def bare(burst: Burst, copy: bool) -> Iterator[Call]:
    request = burst.request()
    with served(serve_bare, burst, copy) as port, zmq.Context() as context:
        socket = context.socket(zmq.REQ)
        socket.connect(f"tcp://127.0.0.1:{port}")

        def call() -> tuple[Array, Array]:
            socket.send_multipart(request, copy=copy)
            return _as_result([np.frombuffer(f) for f in socket.recv_multipart(copy=copy)], burst)

        with socket:
            yield call


@contextmanager
def um_bridge(burst: Burst) -> Iterator[Call]:
    import umbridge

    request = burst.request()
    with served(serve_umbridge, burst) as port:
        model = umbridge.HTTPModel(f"http://127.0.0.1:{port}", "stored")

        def call() -> tuple[Array, Array]:
            reply = model([part.ravel().tolist() for part in request])
            return _as_result([np.array(part) for part in reply], burst)

        yield call


def _per_call(our: Call, peer: Call, calls: int, peer_calls: int) -> tuple[float, str]:
    """Our time over the peer's for one call, and both times as text."""
    for mine, theirs in zip(our(), peer(), strict=True):
        np.testing.assert_array_equal(mine, theirs)

    def repeat(call: Call, count: int) -> None:
        for _ in range(count):
            call()

    result = compare(lambda: repeat(our, calls), lambda: repeat(peer, peer_calls))
    times = f"{1e3 * result.ours / calls:.3g} ms against {1e3 * result.peer / peer_calls:.3g} ms"
    return peer_calls / calls / result.ratio, times


def _rows_of(burst: Burst) -> Iterator[Row]:
    work = f"burst over TCP, {burst.name}, beside"
    with ours(burst) as our:
        for copy in (True, False):
            with bare(burst, copy) as peer:
                ratio, times = _per_call(our, peer, burst.calls, burst.calls)
            measured = f"{ratio:.2f} × its time ({times})"
            yield Row(f"{work} bare pyzmq, copy={copy}", measured, "within 1.5 ×", ratio <= 1.5)
        with um_bridge(burst) as peer:
            ratio, times = _per_call(our, peer, burst.calls, 1)
        yield Row(f"{work} UM-Bridge", f"{1 / ratio:.0f} × faster ({times})", "50 ×", ratio <= 0.02)


def rows() -> list[Row]:
    return [row for burst in BURSTS for row in _rows_of(burst)]


if __name__ == "__main__":
    print_rows(rows())
