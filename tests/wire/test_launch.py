"""``launch``: readiness, logs, and no process left behind."""

import os
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import opinf_nonint as oi
from opinf_nonint.adapters import launch
from opinf_nonint.protocol import SimulatorLostError, SimulatorTimeoutError
from tests.support.contract import check_contract
from tests.support.wire_suite import INPUTS, assert_golden
from tests.support.wire_tools import PATIENCE, PYTHON_SERVER, eventually

# Beside the solver: a child that ignores SIGTERM, and an orphan in a session of its own.
FAMILY = """
(trap '' TERM; exec sleep 300) & echo $! > pids
"$1" -S -c 'import subprocess as s
print(s.Popen(["sleep", "300"], start_new_session=True).pid)' >> pids
echo $PPID >> pids; echo $$ >> pids; echo "solver says hello"
exec "$@"
"""
WITH_FAMILY = ["sh", "-c", FAMILY, "sh", *PYTHON_SERVER]
ALONE = ["sh", "-c", 'echo $$ > pids; exec "$@"', "sh", *PYTHON_SERVER]


def family(folder):
    """The child, the orphan, the supervisor and the solver."""
    return [int(line) for line in (folder / "pids").read_text().split()]


def running(pids):
    alive = []
    for pid in pids:
        try:
            os.kill(pid, 0)
            if not Path("/proc").is_dir() or ") Z " not in Path(f"/proc/{pid}/stat").read_text():
                alive.append(pid)
        except OSError:
            continue
    return alive


def test_the_contract_holds():
    check_contract(lambda: launch(PYTHON_SERVER), parameters={"gain": 2})


def test_close_ends_every_descendant_and_keeps_the_log(tmp_path):
    with launch(WITH_FAMILY, cwd=tmp_path, log=tmp_path / "logs/run.log") as solver:
        assert_golden(solver.step(INPUTS), INPUTS)
        assert len(running(family(tmp_path))) == 4
    assert not running(family(tmp_path))
    assert not Path(solver.endpoint.removeprefix("ipc://")).parent.exists()
    assert (tmp_path / "logs/run.log").read_text() == "solver says hello\n"
    solver.close()


def test_a_killed_client_leaves_nothing_even_if_a_fork_of_it_lives_on(tmp_path):
    script = (
        "import os, sys, opinf_nonint as oi\n"
        "solver = oi.adapters.launch(sys.argv[1:], log='.')\n"
        "if not os.fork(): sys.stdin.read(); os._exit(0)\n"
        "print(solver.endpoint, flush=True)\n"
        "solver.set_state(parameters={'delay': 300}); solver.step([[0], [0]])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, *WITH_FAMILY], cwd=tmp_path, **pipes) as c:
        socket = Path(c.stdout.readline().strip().removeprefix("ipc://"))
        assert len(running(family(tmp_path))) == 4
        c.kill()
        eventually(lambda: not running(family(tmp_path)))
        assert not socket.parent.exists()


def test_a_crash_raises_lost_with_the_tail_of_the_log(tmp_path):
    with launch(WITH_FAMILY, cwd=tmp_path, log=tmp_path) as solver:
        os.kill(family(tmp_path)[-1], signal.SIGKILL)
        for _ in range(2):
            with pytest.raises(SimulatorLostError, match=r"(?s)signal 9.*ends:\s+solver says"):
                solver.step(INPUTS)
    assert not running(family(tmp_path))


def test_set_state_restarts_a_crashed_solver_but_not_a_closed_one(tmp_path):
    with launch(ALONE, cwd=tmp_path, log=tmp_path) as solver:
        for log in ("solver.log", "solver-2.log"):
            solver.set_state([8, -4])
            assert_golden(solver.step(INPUTS), INPUTS, observed=[8, -4])
            os.kill(family(tmp_path)[0], signal.SIGKILL)
            with pytest.raises(SimulatorLostError, match=log):
                solver.step(INPUTS)
    solver.set_state()
    with pytest.raises(oi.SimulatorError, match="is closed"):
        solver.step(INPUTS)


def test_a_solver_that_is_forgotten_is_ended(tmp_path):
    launch(ALONE, cwd=tmp_path, log=tmp_path).step(INPUTS)
    assert not running(family(tmp_path))


def test_a_killed_supervisor_does_not_leave_the_solver(tmp_path):
    script = 'sleep 300 & echo $! $PPID $$ > pids; exec "$@"'
    with launch(["sh", "-c", script, "sh", *PYTHON_SERVER], cwd=tmp_path, log=tmp_path):
        os.kill(family(tmp_path)[1], signal.SIGKILL)
    eventually(lambda: not running(family(tmp_path)))


def test_a_solver_that_exits_at_once_shows_why(tmp_path):
    command = ["sh", "-c", "seq 100000; printf 'no licence \\377\\n' >&2; exit 3"]
    with pytest.raises(SimulatorLostError, match=r"(?s)status 3.*100000\s+no licence") as failure:
        launch(command, log=tmp_path, startup_timeout=3600)
    assert len(str(failure.value).splitlines()) < 25


def test_a_missing_program_is_named(tmp_path):
    with pytest.raises(oi.SimulatorError, match=r"could not be started.*no-such-solver"):
        launch(["./no-such-solver"], cwd=tmp_path, log=tmp_path)


def test_a_solver_that_never_serves_is_ended(tmp_path):
    with pytest.raises(SimulatorTimeoutError, match="OPINF_ENDPOINT"):
        launch(["sleep", "300"], log=tmp_path, startup_timeout=0.5)


def test_a_hung_solver_times_out_and_close_ends_it(tmp_path):
    with launch(ALONE, cwd=tmp_path, log=tmp_path, timeout=0.3) as solver:
        solver.set_state(parameters={"delay": 10 * PATIENCE})
        with pytest.raises(SimulatorTimeoutError, match="Its log"):
            solver.step(INPUTS)
    assert not running(family(tmp_path))


def test_threads_launch_at_once_with_a_log_and_an_endpoint_each(tmp_path):
    script = 'echo "$CASE {endpoint} $OPINF_ENDPOINT"; exec {python} "$0"'
    command = ["sh", "-c", script, PYTHON_SERVER[1]]
    (tmp_path / "run.log").write_text("earlier")
    with ThreadPoolExecutor(3) as pool:
        solvers = list(
            pool.map(lambda i: launch(command, env={"CASE": i}, log=tmp_path / "run.log"), range(3))
        )
    for case, solver in enumerate(solvers):  # the threads that started them have ended
        with solver:
            assert_golden(solver.step(INPUTS), INPUTS)
        assert solver.log.read_text().split() == [str(case), solver.endpoint, solver.endpoint]
    assert (tmp_path / "run.log").read_text() == "earlier"


@pytest.mark.parametrize("fails", [False, True])
def test_a_temporary_log_outlives_only_a_failure(tmp_path, monkeypatch, fails):
    too_long_for_a_socket = tmp_path / ("x" * 110)
    too_long_for_a_socket.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(too_long_for_a_socket))
    with launch(PYTHON_SERVER) as solver:
        if fails:
            with pytest.raises(oi.SimulatorError, match=r"(?s)told to fail.*in _advance"):
                solver.step([[-1000], [0]])
    assert solver.log.exists() is fails


def test_bad_arguments_start_nothing(tmp_path):
    with pytest.raises(ValueError, match="must be a list"):
        launch("./solver case.in", log=tmp_path)
    with pytest.raises(ValueError, match="cwd must be a folder"):
        launch(["true"], cwd=tmp_path / "absent", log=tmp_path)
    assert not list(tmp_path.iterdir())
