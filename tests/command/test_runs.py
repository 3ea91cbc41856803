"""Running an executable: continuing, failing, and cleaning up."""

import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from opinf_nonint.adapters import from_command
from opinf_nonint.protocol import SimulatorError, SimulatorLostError, SimulatorTimeoutError
from tests.support.contract import check_contract
from tests.support.executables import scripted

STEP = np.empty((0, 1))
# x is observed and h is hidden. Both are saved for a restart, and the clock starts at zero.
SOLVER = """
x, h = START, 0.0
{% if restarted %}
x, h = eval(open("old").read())
{% endif %}
rows = [(0, x, x + h)]
for k, (u,) in enumerate({{ inputs }}, 1):
    x, h = {{ gain }} * x + h + u, 0.5 * h - 0.1 * x
    rows.append((k * {{ dt }}, x, x + h))
open("out.txt", "w").writelines("%r %r %r\\n" % row for row in rows[FIRST:])
open("new", "w").write(repr((x, h)))
open(LOG, "a").write("{{ steps }} ")
"""


def two_states(folder, *, settable=True, has_start=True, **settings):
    script = SOLVER.replace("START", "{{ initial[0] }}" if settable else "2.0")
    script = script.replace("FIRST", str(int(not has_start)))
    script = script.replace("LOG", repr(str(folder / "log")))
    result = {"file": "out.txt", "time_column": 1, "has_start": has_start}
    defaults = {"outputs": result | {"columns": [3]}, "reference": 2.0, "output_reference": 2.0}
    return scripted(
        folder,
        script,
        n_inputs=1,
        parameters={"gain": 0.5},
        observed=result | {"columns": [2]},
        **defaults | settings,
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"restart": {"old": "new"}},
        {"settable": False, "has_start": False, "restart": {"old": "new"}},
        {"has_start": False, "outputs": None},
    ],
)
def test_contract(tmp_path, settings):
    check_contract(lambda: two_states(tmp_path, **settings))
    assert not list((tmp_path / "runs").iterdir())


@pytest.mark.parametrize(("restart", "lengths"), [({}, "2 5 "), ({"old": "new"}, "2 3 ")])
def test_continues_by_replay_or_from_a_restart_file(tmp_path, restart, lengths):
    with two_states(tmp_path, restart=restart) as simulator:
        simulator.step([1, 0])
        last = simulator.step([0, 0, 0]).observations[0, -1]
        assert simulator.whole_bursts == (not restart)
    assert (tmp_path / "log").read_text() == lengths
    state = np.linalg.matrix_power([[0.5, 1], [-0.1, 0.5]], 4) @ [2, -0.2]
    assert last == pytest.approx(state[0])


def test_only_restarts_unless_a_template_takes_the_state(tmp_path):
    assert two_states(tmp_path, settable=False).info.restart_only
    assert not two_states(tmp_path).info.restart_only


def test_its_identity_follows_the_templates_and_not_their_place(tmp_path):
    (tmp_path / "moved").mkdir()
    versions = [
        scripted(folder, script).info.version
        for folder, script in ((tmp_path, "1"), (tmp_path / "moved", "1"), (tmp_path, "2"))
    ]
    assert versions[0] == versions[1] != versions[2]


def test_no_shell_sees_the_arguments(tmp_path):
    code = "import os, sys; print(len(sys.argv[1])); print(sys.argv[2]); print(os.environ['N'])"
    command = ["{python}", "-c", code, "$HOME; *", "{{ steps }}"]
    with from_command(
        command, dt=1, n_inputs=0, observed="stdout.txt", n_observed=1, env={"N": "7"}
    ) as simulator:
        assert simulator.step(np.empty((0, 2))).observations.tolist() == [[8, 2, 7]]


def kept_folder(error):
    return Path(re.search(r"kept in (.*)", str(error))[1])


@pytest.mark.parametrize(
    ("script", "settings", "kind", "message"),
    [
        ("raise SystemExit('no licence')", {}, SimulatorError, "(?s)status 1.*no licence"),
        ("import os; os.kill(os.getpid(), 9)", {}, SimulatorLostError, "signal 9"),
        ("open('other.txt', 'w')", {}, SimulatorError, r"out\.txt is missing.*other\.txt"),
        ("open('out.txt', 'w').write('1')", {}, SimulatorError, r"out\.txt is short"),
        ("pass", {"files": {"out.txt": "old.txt"}}, SimulatorError, r"out\.txt is stale"),
        ("open('out.txt', 'w').write('1 2')", {"restart": {"a": "b"}}, SimulatorError, "b is miss"),
        ("{{ inputs[5][0] }}", {}, SimulatorError, r"cannot fill in solver\.py"),
    ],
)
def test_a_failed_run_keeps_its_folder(tmp_path, script, settings, kind, message):
    (tmp_path / "old.txt").write_text("1\n2\n")
    with scripted(tmp_path, script, **settings) as simulator, pytest.raises(kind) as caught:
        simulator.step(STEP)
    assert re.search(message, str(caught.value))
    assert [kept_folder(caught.value)] == list((tmp_path / "runs").iterdir())


def test_a_missing_program_is_named(tmp_path):
    simulator = from_command(
        ["no-such-solver"], dt=1, n_inputs=0, observed="x", n_observed=1, work_folder=tmp_path
    )
    with pytest.raises(SimulatorError, match="cannot start no-such-solver"):
        simulator.step(STEP)


# The solver and its child share a connection to the test, which closes when both are gone.
LINGERING = """
import os, signal, socket, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
line = socket.create_connection(("127.0.0.1", PORT))
if os.fork() and FINISHES:
    open("out.txt", "w").write("1 2")
else:
    time.sleep(120)
"""


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        yield server


def lingering(listener, finishes=False):
    script = LINGERING.replace("PORT", str(listener.getsockname()[1]))
    return script.replace("FINISHES", str(finishes))


def assert_closes(line):
    with line:
        line.settimeout(60)
        assert line.recv(1) == b""


def test_a_timeout_ends_the_solver_and_its_children(tmp_path, listener):
    with pytest.raises(SimulatorTimeoutError, match="raise timeout") as caught:
        scripted(tmp_path, lingering(listener), timeout=5).step(STEP)
    assert (kept_folder(caught.value) / "solver.py").exists()
    assert_closes(listener.accept()[0])


def test_children_end_with_a_run_that_succeeds(tmp_path, listener):
    scripted(tmp_path, lingering(listener, finishes=True)).step(STEP)
    assert_closes(listener.accept()[0])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_solver_ends_with_its_client(tmp_path, listener, number):
    code = (
        "import pathlib, signal, sys, numpy; from tests.support.executables import scripted;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "scripted(pathlib.Path(sys.argv[1]), sys.argv[2]).step(numpy.empty((0, 1)))"
    )
    command = [sys.executable, "-c", code, tmp_path, lingering(listener)]
    with subprocess.Popen(
        command, cwd=Path(__file__).parents[2], stderr=subprocess.DEVNULL
    ) as client:
        try:
            line = listener.accept()[0]
        finally:
            client.send_signal(number)
    assert_closes(line)


@pytest.mark.parametrize(
    ("script", "settings", "message"),
    [
        ("{{ step }}", {}, "did you mean 'steps'"),
        ("\n{{ steps", {}, r"solver\.py, line 2"),
        ("", {"n_inputs": 1}, "no template uses {{ inputs }}"),
        ("", {"parameters": {"mu": 1}}, "no template uses {{ mu }}"),
        ("{{ dt }}", {"parameters": {"dt": 1}}, "cannot be called 'dt'"),
        ("{{ initial }}", {}, "give reference"),
        ("{{ initial }}", {"reference": [1, 2]}, "list of 1"),
        ("", {"observed": "../out.txt"}, "inside the run's folder"),
        ("", {"observed": {"file": "x", "dtype": "c16"}}, "not a real NumPy type"),
        ("", {"observed": {"file": "x.npy", "after": "a"}}, "after is for format"),
        ("", {"n_observed": None}, "give n_observed"),
        ("", {"files": ["mesh"]}, "mesh does not exist"),
        ("", {"timout": 1}, "timout"),
    ],
)
def test_a_mistake_shows_before_any_run(tmp_path, script, settings, message):
    with pytest.raises(ValueError, match=message):
        scripted(tmp_path, script, **settings)


def test_a_template_saved_on_windows_or_in_a_legacy_code_page(tmp_path):
    code = "data = open('deck', 'rb').read(); print(data[0], len(data))"
    for content, expected in ((b"\xef\xbb\xbfA{{ steps }}\r\n", [65, 3]), (b"\xb0C", [0xB0, 2])):
        (tmp_path / "deck").write_bytes(content)
        settings = {"dt": 1, "n_inputs": 0, "observed": "stdout.txt", "n_observed": 1}
        simulator = from_command(
            ["{python}", "-c", code], folder=tmp_path, templates="deck", **settings
        )
        assert simulator.step(STEP).observations.tolist() == [expected]
