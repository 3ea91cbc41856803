"""Endpoints, keys and the other arguments of ``connect`` and ``serve``."""

import socket
import stat
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq.auth

import opinf_nonint as oi
from opinf_nonint.adapters.remote import keygen
from opinf_nonint.adapters.remote.endpoints import parse_endpoint
from opinf_nonint.adapters.remote.keys import read_admitted, read_key
from opinf_nonint.protocol import SimulatorLostError
from tests.support.golden_solver import GoldenSolver
from tests.support.wire_tools import PATIENCE, free_port


@pytest.fixture
def unused():
    """A socket that holds a port without listening."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder


def test_nobody_listening_fails_promptly_whatever_the_timeout(unused):
    began = time.monotonic()
    with pytest.raises(SimulatorLostError, match="nothing is listening"):
        oi.connect(f"tcp://127.0.0.1:{unused.getsockname()[1]}", timeout=3600)
    assert time.monotonic() - began < 30


def test_a_port_that_stays_silent_fails_too(unused):
    unused.listen()
    with pytest.raises(SimulatorLostError, match="nothing answers"):
        oi.connect(f"tcp://127.0.0.1:{unused.getsockname()[1]}", timeout=0.3)


def test_connect_waits_for_a_server_that_is_starting(stage):
    endpoint = f"tcp://localhost:{free_port()}"
    with ThreadPoolExecutor(1) as pool:
        pending = pool.submit(oi.connect, endpoint, startup_timeout=PATIENCE)
        time.sleep(0.3)
        stage.serve(GoldenSolver(), endpoint)
        with pending.result() as client:
            assert client.info == GoldenSolver.info


@pytest.mark.parametrize(
    ("host", "local"),
    [
        *[(host, True) for host in ("127.0.0.1", "127.8.9.10", "LOCALHOST", "[::1]")],
        *[(host, False) for host in ("*", "0.0.0.0", "[::]", "eth0", "127.0.0.1.invalid")],
    ],
)
def test_which_hosts_count_as_loopback(host, local):
    assert parse_endpoint(f"tcp://{host}:1", binding=True).local is local


@pytest.mark.parametrize(
    "text",
    [
        *(5555, "", "localhost:5555", "inproc://a", "tcp://127.0.0.1", "tcp://127.0.0.1:70000"),
        *("tcp://127.0.0.1:*", "tcp://*:1", "tcp://127.0.0.1:1;127.0.0.2:2"),
        *("ipc://", "ipc://*", "ipc://@name", "ipc://" + "x" * 120),
    ],
)
def test_bad_endpoints_are_refused(text):
    with pytest.raises(ValueError, match=r"endpoint|host and port|name a file|limit"):
        parse_endpoint(text, binding=False)


def test_a_client_needs_keys_or_the_flag_beyond_loopback(stage):
    # This spelling is not recognized as loopback, but leads there.
    endpoint = stage.serve(GoldenSolver()).replace("127.0.0.1", "127.1")
    with pytest.raises(ValueError, match="keygen"):
        oi.connect(endpoint)
    with oi.connect(endpoint, insecure=True) as client:
        assert client.info.name == "golden"


@pytest.mark.parametrize("timeout", [0, -1, float("inf"), float("nan"), "5", True])
def test_a_timeout_must_be_a_deadline(timeout, tmp_path):
    with pytest.raises(ValueError, match="timeout must be"):
        oi.connect(f"ipc://{tmp_path}/s", timeout)


def test_keygen_writes_zeromq_certificates_and_never_overwrites(tmp_path):
    public, secret = keygen(tmp_path / "keys", "laptop")
    pair = read_key(public, "public"), read_key(secret, "secret")
    assert zmq.auth.load_certificate(secret) == pair
    assert zmq.curve_public(pair[1]) == pair[0]
    assert pair[1] not in public.read_bytes()
    assert stat.S_IMODE(secret.stat().st_mode) == 0o600
    with pytest.raises(FileExistsError):
        keygen(tmp_path / "keys", "laptop")
    with pytest.raises(ValueError, match="plain word"):
        keygen(tmp_path / "keys", "../laptop")


def test_keys_from_other_tools_and_from_windows_are_read(tmp_path):
    theirs, _ = zmq.auth.create_certificates(tmp_path, "theirs")
    ours, _ = keygen(tmp_path, "ours")
    keys = {zmq.auth.load_certificate(path)[0] for path in (theirs, ours)}
    ours.write_text(ours.read_text(), encoding="utf-8-sig", newline="\r\n")
    assert read_admitted(tmp_path) == read_admitted([theirs, ours]) == keys


def test_mistakes_with_keys_are_named(tmp_path, unused):
    public, secret = keygen(tmp_path / "keys", "server")
    endpoint = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
    for keys, text in (
        ({"secret_key": public, "admitted": public}, "holds no secret key"),
        ({"secret_key": secret, "admitted": tmp_path}, "no client could connect"),
        ({"secret_key": secret, "admitted": tmp_path / "absent.key"}, "cannot read"),
        ({"admitted": public}, "pass both"),
    ):
        with pytest.raises(ValueError, match=text):
            oi.serve(GoldenSolver(), endpoint, **keys)
    with pytest.raises(ValueError, match="pass both"):
        oi.connect(endpoint, server_key=public)
