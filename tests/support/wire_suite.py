"""What every server must do, whatever its language.

Subclass ``WireSuite`` with a class-scoped fixture ``command`` that serves the golden solver. The
server takes its settings from OPINF_ENDPOINT, OPINF_SECRET_KEY, OPINF_ADMITTED and OPINF_INSECURE.
"""

import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq
from hypothesis import given, settings

import opinf_nonint as oi
from opinf_nonint.adapters.remote import keygen, launch
from opinf_nonint.protocol import (
    SimulatorBusyError,
    SimulatorDivergedError,
    SimulatorLostError,
    SimulatorTimeoutError,
)
from tests.support import wire_strategies
from tests.support.golden_solver import GoldenSolver
from tests.support.wire_tools import (
    PATIENCE,
    RawClient,
    Server,
    columns,
    connect_when_free,
    doubles,
    free_port,
    golden,
    play,
)

INPUTS = np.random.default_rng(0).integers(-8, 8, (2, 12)).astype(float)


def assert_golden(trajectory, inputs, skipped=0, **start):
    """``trajectory`` is what the solver gives in process, from column ``skipped`` on."""
    solver = GoldenSolver()
    solver.set_state(**start)
    expected = solver.step(inputs)
    np.testing.assert_array_equal(trajectory.observations, expected.observations[:, skipped:])
    np.testing.assert_array_equal(trajectory.outputs, expected.outputs[:, skipped:])


class Servers:
    @pytest.fixture(scope="class")
    @classmethod
    def server(cls, command, tmp_path_factory):
        """One server for all the tests that it must survive."""
        server = Server(command, tmp_path_factory.mktemp("server"))
        try:
            yield server.ready()
            server.stop()
        finally:
            server.kill()

    @pytest.fixture
    def start(self, command, tmp_path):
        """Starts servers of the test's own."""
        started = []

        def start(endpoint=None, **settings):
            started.append(Server(command, tmp_path, endpoint, **settings))
            return started[-1]

        yield start
        for server in started:
            server.kill()

    @pytest.fixture
    def client(self, server):
        with connect_when_free(server.endpoint, timeout=PATIENCE) as client:
            yield client

    @pytest.fixture
    def raw(self, server):
        with RawClient(server.endpoint) as raw:
            raw.limits = raw.take_lease()
            yield raw


class Messages(Servers):
    def test_golden_conversation(self, start):
        server = start().ready()
        with RawClient(server.endpoint) as raw:
            for exchange in golden("conversation"):
                play(raw, exchange)
        assert server.process.wait(PATIENCE) == 0, server.output

    def test_malformed_messages_are_refused_and_change_nothing(self, raw):
        before = raw.run(INPUTS.T)
        for exchange in golden("malformed"):
            play(raw, exchange)
        after = raw.run([], at=12)
        assert columns(*after, "outputs") == columns(*before, "outputs")[-1:]

    def test_damaged_messages_get_one_reply_each(self, raw):
        @settings(max_examples=300)
        @given(wire_strategies.requests())
        def send(frames):
            header, body = raw.exchange(frames)
            assert header["v"] == 1
            assert header["status"] == "ok" or (header["code"] and header["message"] and not body)

        send()
        raw.number = 10**6
        assert raw.run(INPUTS.T)[0]["id"] == raw.number

    def test_oversize_messages_get_an_error(self, raw):
        steps, size = raw.limits["max_steps"], raw.limits["max_frame_bytes"]
        run = {"op": "run", "reset": True, "at": 0}
        for header, _ in (
            raw.ask(op="hello", padding="x" * 2**16),
            raw.ask(b"", doubles(1, 0), bytes(16 * (steps + 1)), steps=steps + 1, **run),
            raw.ask(b"", doubles(1, 0), bytes(size + 8), steps=1, **run),
        ):
            assert header["code"] == "too_large"
        assert raw.ask(op="hello", padding="x" * 65000)[0]["status"] == "ok"

    def test_a_frame_too_large_to_take_ends_only_its_connection(self, server, client):
        client.step(INPUTS[:, :5])
        with RawClient(server.endpoint) as other:
            monitor = other.socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
            other.socket.send_multipart([b"", bytes(2**25 + 1)])
            assert monitor.poll(1000 * PATIENCE)
        assert_golden(client.step(INPUTS[:, 5:]), INPUTS, 5)

    def test_bytes_that_are_not_zeromq_do_no_harm(self, server, client):
        with socket.create_connection(("127.0.0.1", server.endpoint.rpartition(":")[2])) as peer:
            peer.sendall(b"GET / HTTP/1.1\r\n\r\n" + bytes(range(256)))
        assert_golden(client.step(INPUTS), INPUTS)

    def test_a_req_socket_can_be_a_client(self, server):
        with RawClient(server.endpoint, zmq.REQ) as plain:
            plain.socket.send(b"garbage")
            assert msgpack.unpackb(plain.socket.recv())["code"] == "bad_request"


class SolverFaults(Servers):
    @pytest.mark.parametrize(
        ("u", "kind", "text"),
        [
            (-1000, oi.SimulatorError, "told to fail"),
            (-2000, SimulatorDivergedError, None),
            (-3000, SimulatorDivergedError, "diverged"),
        ],
    )
    def test_a_failed_step_keeps_its_kind_and_counts_as_not_taken(self, client, u, kind, text):
        start = {"observed": [8, -4], "parameters": {"gain": 2}}
        client.set_state(**start)
        client.step(INPUTS[:, :5])
        with pytest.raises(kind, match=text) as failure:
            client.step([[1, u, 1], [0, 0, 0]])
        assert failure.type is kind
        assert_golden(client.step(INPUTS[:, 5:]), INPUTS, 5, **start)

    def test_a_late_reply_is_not_taken_for_a_new_one(self, server):
        with connect_when_free(server.endpoint, timeout=2, startup_timeout=PATIENCE) as client:
            client.set_state(parameters={"delay": 0.02})
            client.step(INPUTS[:, :2])
            with pytest.raises(SimulatorTimeoutError, match="within 2 s"):
                client.step(np.ones((2, 105)))
            time.sleep(1.5)
            assert_golden(client.step(INPUTS[:, 2:]), INPUTS, 2)

    def test_a_slow_solver_outlasts_the_heartbeats(self, server):
        with connect_when_free(server.endpoint) as client:
            client.set_state(parameters={"delay": 6.5})
            assert_golden(client.step(INPUTS[:, :1]), INPUTS[:, :1])

    def test_ctrl_c_returns_at_once_and_the_client_stays_usable(self, client):
        client.set_state(parameters={"delay": 0.02})
        client.step(INPUTS[:, :2])
        previous = signal.signal(signal.SIGINT, signal.default_int_handler)
        threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
        began = time.monotonic()
        with pytest.raises(KeyboardInterrupt):
            client.step(np.ones((2, 150)))
        signal.signal(signal.SIGINT, previous)
        assert time.monotonic() - began < 2.5  # the solver needs 3 s
        assert_golden(client.step(INPUTS[:, 2:]), INPUTS, 2)

    @pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
    def test_a_dead_server_raises_within_five_seconds(self, start, fate):
        server = start().ready()
        with oi.connect(server.endpoint, timeout=3600) as client:
            client.set_state(parameters={"delay": 600})
            threading.Timer(0.2, server.process.send_signal, [fate]).start()
            began = time.monotonic()
            with pytest.raises(SimulatorLostError, match=server.endpoint):
                client.step(INPUTS)
            assert time.monotonic() - began < 0.2 + 5

    def test_a_restarted_server_gets_a_replay(self, start):
        server = start().ready()
        with oi.connect(server.endpoint, timeout=PATIENCE) as client:
            client.set_state([8, -4])
            client.step(INPUTS[:, :5])
            server.kill()
            start(server.endpoint).ready()
            assert_golden(client.step(INPUTS[:, 5:]), INPUTS, 5, observed=[8, -4])

    def test_a_launched_solver_runs_and_ends_by_itself(self, command, tmp_path):
        script = '"$@"; echo "status $?"'
        with launch(["sh", "-c", script, "sh", *command], log=tmp_path / "run.log") as solver:
            assert_golden(solver.step(INPUTS), INPUTS)
        assert solver.log.read_text().endswith("status 0\n")


class Lease(Servers):
    def test_a_second_client_is_told_busy_and_disturbs_nothing(self, server, raw):
        before = raw.run(INPUTS.T)
        with pytest.raises(SimulatorBusyError, match="busy"):
            oi.connect(server.endpoint, timeout=PATIENCE)
        with RawClient(server.endpoint) as other:
            assert other.run(INPUTS.T[:3])[0]["code"] == "busy"
            assert other.ask(op="stop")[0]["code"] == "busy"
        assert columns(*raw.run([], at=12), "outputs") == columns(*before, "outputs")[-1:]

    def test_each_client_in_turn_finds_the_reference_state(self, server):
        connect_when_free(server.endpoint).close()
        for _ in range(5):
            with oi.connect(server.endpoint, timeout=PATIENCE) as client:
                assert_golden(client.step(INPUTS), INPUTS)

    def test_a_client_that_leaves_with_many_requests_unanswered_frees_the_server(self, server):
        run = {"op": "run", "reset": True, "at": 0, "steps": 100}
        with RawClient(server.endpoint) as leaver:
            leaver.take_lease()
            for delay in [0.035] + 500 * [0]:  # the first outlasts a few heartbeats
                frames = leaver.frames(b"", doubles(1, delay), bytes(1600), **run)
                leaver.socket.send_multipart(frames)
            time.sleep(0.5)
        with connect_when_free(server.endpoint) as client:
            assert_golden(client.step(INPUTS), INPUTS)

    @pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
    def test_a_vanished_client_frees_the_server(self, server, fate):
        script = (
            "import sys, time, opinf_nonint as oi\n"
            "client = oi.connect(sys.argv[1]); print(flush=True); time.sleep(300)"
        )
        command = [sys.executable, "-c", script, server.endpoint]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as holder:
            try:
                assert holder.stdout.readline()
                holder.send_signal(fate)
                with connect_when_free(server.endpoint) as client:
                    assert_golden(client.step(INPUTS), INPUTS)
            finally:
                holder.kill()


class Access(Servers):
    @pytest.fixture
    def socket_path(self):
        with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # tmp_path may be too long
            yield Path(folder, "solver.sock")

    def test_only_listed_keys_are_admitted(self, start, tmp_path):
        public, secret = keygen(tmp_path, "server")
        _, listed = keygen(tmp_path / "admitted", "listed")
        wrong_public, unlisted = keygen(tmp_path, "unlisted")
        server = start(secret_key=secret, admitted=tmp_path / "admitted").ready()
        with pytest.raises(oi.SimulatorError, match="does not admit this key"):
            oi.connect(server.endpoint, server_key=public, secret_key=unlisted)
        with pytest.raises(oi.SimulatorError, match="keys"):
            oi.connect(server.endpoint, 1)
        with pytest.raises(oi.SimulatorError, match="server_key"):
            oi.connect(server.endpoint, 1, server_key=wrong_public, secret_key=listed)
        with oi.connect(server.endpoint, server_key=public, secret_key=listed) as client:
            assert_golden(client.step(INPUTS), INPUTS)

    def test_a_secret_key_needs_a_list_of_clients(self, start, tmp_path):
        assert start(secret_key=keygen(tmp_path, "server")[1]).refused_to_start()

    def test_any_other_address_needs_keys_or_the_insecure_flag(self, start):
        # An interface's name counts as another address; this one exposes nothing, being loopback.
        port = free_port()
        endpoint = f"tcp://{socket.if_indextoname(1)}:{port}"
        server = start(endpoint)
        assert server.refused_to_start()
        assert "insecure" in server.output.lower()
        start(endpoint, insecure=1).ready()
        with oi.connect(f"tcp://localhost:{port}") as client:
            assert_golden(client.step(INPUTS), INPUTS)

    def test_a_port_in_use_is_refused(self, server, start):
        assert start(server.endpoint).refused_to_start()

    def test_ipc_never_deletes_a_file(self, start, socket_path):
        socket_path.write_text("a week of results")
        assert start(f"ipc://{socket_path}").refused_to_start()
        assert socket_path.read_text() == "a week of results"

    def test_ipc_replaces_a_stale_socket_but_never_a_live_one(self, start, socket_path):
        with socket.socket(socket.AF_UNIX) as stale:
            stale.bind(str(socket_path))
        server = start(f"ipc://{socket_path}").ready()
        assert start(server.endpoint).refused_to_start()
        server.stop()
        assert not socket_path.exists()


class WireSuite(Messages, SolverFaults, Lease, Access):
    pass
