"""The kits on the wire. The C server runs under ASan and UBSan, and must exit with status 0."""

import os
import socket
import subprocess
import time

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opinf_nonint as oi
from opinf_nonint.adapters.remote import keygen
from tests.support import wire_strategies, wire_suite
from tests.support.wire_suite import INPUTS, assert_golden
from tests.support.wire_tools import PYTHON_SERVER, RawClient, Server, columns, doubles, free_port

# The loopback interface by name: the kit takes it for a public address, yet nothing is exposed.
INTERFACE = socket.if_nameindex()[0][1]


def start_slow_run(client, steps):
    """Asks for ``steps`` steps of 50 ms each, and does not wait for them."""
    client.take_lease()
    body = (b"", doubles(1, 0.05), bytes(16 * steps))
    client.socket.send_multipart(client.frames(*body, op="run", reset=True, at=0, steps=steps))


class TestC(wire_suite.WireSuite):
    @pytest.fixture(scope="class")
    @classmethod
    def command(cls, c_solvers):
        return [str(c_solvers / "golden_c")]

    def test_damaged_messages_get_the_python_servers_answer(self, raw, tmp_path):
        hello = msgpack.packb({"v": 1, "id": 1, "op": "hello", "x": None})[:-1]
        any_last_value = st.builds(
            lambda marker, rest: [b"", hello + bytes([marker]) + rest],
            st.integers(0x80, 0xDF),
            st.binary(max_size=9),
        )

        def answer(client, frames):
            header, _ = client.exchange(frames)
            return header["id"], header["status"], header.get("code")

        @settings(max_examples=1000)
        @given(wire_strategies.requests() | any_last_value)
        def compare(frames):
            assert answer(raw, frames) == answer(peer, frames)

        python = Server(PYTHON_SERVER, tmp_path)
        try:
            with RawClient(python.ready().endpoint) as peer:
                peer.take_lease()
                compare()
        finally:
            python.kill()

    def test_others_hear_busy_during_a_long_run_and_take_over_when_its_client_goes(self, start):
        server = start().ready()
        with RawClient(server.endpoint) as holder, RawClient(server.endpoint) as other:
            start_slow_run(holder, 100_000)
            time.sleep(0.2)
            assert other.ask(op="hello")[0]["code"] == "busy"
            holder.socket.close(linger=0)
            other.take_lease()
            assert columns(*other.run([[0, 0]]), "observations") == [[1, 2], [0.5, 2]]
        server.stop()

    def test_a_request_sent_during_a_run_waits_its_turn(self, server):
        with RawClient(server.endpoint) as client:
            start_slow_run(client, 25)
            first, _ = client.run([[0, 0]], at=25)
            _, header, *body = client.socket.recv_multipart()
        assert (first["id"], first["status"]) == (client.number - 1, "ok")
        assert columns(msgpack.unpackb(header), body, "outputs")[-1][-1] == 26

    def test_without_an_endpoint_it_is_on_loopback(self, command):
        environment = os.environ | {"OPINF_ENDPOINT": ""}
        with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE) as solver:
            line = solver.stderr.readline()
            solver.kill()
        assert b" on tcp://127.0.0.1:5555" in line  # also in the refusal, if that port is taken

    def test_keys_open_another_address_to_each_listed_file(self, start, tmp_path):
        public, secret = keygen(tmp_path, "server")
        clients = dict([keygen(tmp_path, "first"), keygen(tmp_path, "second")])
        port = free_port()
        listed = ",".join(map(str, clients))
        start(f"tcp://{INTERFACE}:{port}", secret_key=secret, admitted=listed).ready()
        for key in clients.values():
            with oi.connect(f"tcp://127.0.0.1:{port}", server_key=public, secret_key=key) as client:
                assert_golden(client.step(INPUTS), INPUTS)

    def test_faulty_keys_are_named(self, start, tmp_path):
        public, secret = keygen(tmp_path, "server")
        (tmp_path / "empty").mkdir()
        (tmp_path / "damaged.key").write_text(f'public-key = "{"~" * 40}"')
        for options, message in (
            ({"secret_key": public, "admitted": public}, "server.key holds no valid secret-key"),
            ({"secret_key": secret, "admitted": tmp_path}, "damaged.key holds no valid public-key"),
            ({"secret_key": secret, "admitted": tmp_path / "empty"}, "no client is admitted"),
            ({"admitted": public}, "need a secret key"),
        ):
            server = start(**options)
            assert server.refused_to_start()
            assert message in server.output
            assert "Sanitizer" not in server.output

    def test_an_ipc_path_that_is_too_long_is_refused(self, start, tmp_path):
        server = start(f"ipc://{tmp_path}/{'x' * 108}")
        assert server.refused_to_start()
        assert "shorten" in server.output


class Binding(wire_suite.Messages):
    """A binding shares the C server, so the faults of the transport are tested once, above."""

    test_failures = (
        wire_suite.SolverFaults.test_a_failed_step_keeps_its_kind_and_counts_as_not_taken
    )
    test_launch = wire_suite.SolverFaults.test_a_launched_solver_runs_and_ends_by_itself

    def test_a_refused_endpoint_ends_the_solver_with_an_error(self, start):
        server = start("nowhere")
        assert server.refused_to_start()
        assert "must start with tcp://" in server.output


class TestFortran(Binding):
    @pytest.fixture(scope="class")
    @classmethod
    def command(cls, fortran_solvers):
        return [str(fortran_solvers / "golden_f90")]


class TestOctave(Binding):
    @pytest.fixture(scope="class")
    @classmethod
    def command(cls, octave):
        return octave("golden")
