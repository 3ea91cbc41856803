import signal
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

from opinf_nonint import load
from opinf_nonint.cli import simulating
from tests.support.cli import COMMAND, DEADLINE, QUICK_FIT, invoke, refusal, run, table


@contextmanager
def served(*arguments):
    command = [*COMMAND, "serve", "rod.py:Rod", "--endpoint", "tcp://127.0.0.1:*", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as server:
        try:
            yield server, server.stdout.readline().strip()
        finally:
            server.kill()


def test_what_a_solver_prints_stays_out_of_the_table(folder):
    result = run("simulate", "rod.py:Rod", "u.csv", "--option", "noisy=true")
    assert result.stdout == invoke("simulate", "rod.py:Rod", "u.csv").stdout
    assert "chatter from Python" in result.stderr and "chatter from C" in result.stderr


@pytest.mark.parametrize("values_at_once", [5, 10, 15, 35])
def test_stride_and_chunks_agree_with_one_plain_run(folder, monkeypatch, values_at_once):
    np.savetxt("held.csv", np.repeat([1, 0.5, 0, 0.25], 3))
    _, whole = table(invoke("simulate", "rod.py:Rod", "held.csv", "--components", "all"))
    monkeypatch.setattr(simulating, "_VALUES_AT_ONCE", values_at_once)
    _, parts = table(
        invoke("simulate", "rod.py:Rod", "u.csv", "--components", "all", "--stride", 3)
    )
    np.testing.assert_array_equal(parts, whole[:, ::3])


def test_a_failing_solver_is_shown_at_its_line(folder):
    message = refusal(invoke("simulate", "rod.py:Rod", "u.csv", "--option", "limit=0.5"), 1)
    assert "the heater melted" in message and "rod.py, line" in message


def test_a_separate_process_gets_the_options(folder):
    arguments = ["simulate", "rod.py:Rod", "u.csv", "--option", "size=4", "--option", "limit=inf"]
    apart = invoke(*arguments, "--option", "separate_process=true")
    np.testing.assert_array_equal(table(apart)[1], table(invoke(*arguments))[1])


def test_several_servers_learn_together_and_stop_on_ctrl_c(folder):
    with served() as (server, first), served() as (_, second):
        options = ["--input-range", "0:1", "--budget", "4000", "--horizon", "100"]
        result = invoke("learn", first, second, "--out", "out", *options, *QUICK_FIT)
        assert result.returncode == 0, result.stderr
        server.send_signal(signal.SIGINT)
        assert server.wait(DEADLINE) == 130
        assert "Traceback" not in server.stderr.read()
    assert load("out/model.npz").report.verdict == "good"


def test_keys_from_keygen_open_a_server(folder):
    def keygen(name):
        lines = invoke("keygen", name, "--out", "keys").stdout.splitlines()
        return [line.split(": ")[1] for line in lines]

    (server_public, server_secret), (public, secret) = keygen("server"), keygen("client")
    with served("--secret-key", server_secret, "--admitted", public) as (_, endpoint):
        keys = ["--server-key", server_public, "--secret-key", secret]
        assert table(invoke("simulate", endpoint, "u.csv", *keys))[0] == ["time", "tip"]


def test_check_passes_a_sound_solver_and_fails_one_with_hidden_state(folder):
    assert invoke("check", "rod.py:Rod", "--input-range", "-1:1").returncode == 0
    source = (folder / "rod.py").read_text()
    leaky = source.replace("np.zeros(self.size)", 'getattr(self, "x", np.zeros(self.size)).copy()')
    (folder / "leaky.py").write_text(leaky)
    result = invoke("check", "leaky.py:Rod", "--input-range", "-1:1")
    assert result.returncode == 1 and "set_state" in result.stdout
