"""A solver that stops, crashes or complains: what it said, and the steps that it had taken."""

import contextlib
import os
import sys

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.adapters.command import process
from opinf_nonint.protocol import (
    SimulatorDivergedError,
    SimulatorError,
    SimulatorLostError,
    SimulatorTimeoutError,
)
from tests.support.executables import scripted, writing

STEPS = np.empty((0, 4))
WHOLE = "1\n2\n3\n4\n5\n"
EXIT = "sys.exit('cut-off reached')"
TIMED = {"file": "out.txt", "time_column": 1}
BLOCKS = {"file": "out.txt", "block": "t = {time}", "rows": [7]}


def stop(folder, files, /, then="", **settings):
    files = files if isinstance(files, dict) else {"out.txt": files}
    with pytest.raises(SimulatorError) as caught:
        writing(folder, files, then, **settings).step(STEPS)
    return caught.value


@pytest.mark.parametrize(
    ("files", "then", "settings"),
    [
        ("1\n2\n3\n", EXIT, {}),
        ("1\n2\n3\n", "", {}),
        ("1\n2\n3\n4.1E", EXIT, {}),
        ("1\n2\n3\n4", "os.kill(os.getpid(), 8)", {}),
        ("1\n2\n3\nNaN\n5\n", "", {}),
        ("1\n2\n3\n*****\n5\n", "", {}),
        ("1\n2\n3\n", "print('no convergence')", {"fail_on": "no convergence"}),
        ("2\n3\n", EXIT, {"observed": {"file": "out.txt", "has_start": False}, "reference": 1}),
        ("0 1\n.5 2\n1 3\n1.5\n", EXIT, {"observed": TIMED}),
        ("0 1\n1.4 3.8\n", EXIT, {"observed": TIMED | {"interpolate": True}}),
        ("t=0\n7 1\nt=.5\n7 2\nt=1\n7 3\nt=1.5\n6 0\n", EXIT, {"observed": BLOCKS}),
        (
            {"0/T": "1\n", "0.5/T": "2\n", "1/T": "3\n", "1.5/T": "4"},
            EXIT,
            {"observed": "{time}/T"},
        ),
        (np.arange(1.0, 5).tobytes()[:-3], EXIT, {"observed": {"file": "out.txt", "dtype": "f8"}}),
        ({"out.txt": WHOLE, "y": "0\n0\n0\n"}, EXIT, {"outputs": "y", "n_outputs": 1}),
    ],
)
def test_the_whole_steps_before_a_stop_are_kept(tmp_path, files, then, settings):
    completed = stop(tmp_path, files, then, **settings).completed
    np.testing.assert_allclose(completed.observations, [[1, 2, 3]])
    assert completed.outputs.shape == (settings.get("n_outputs", 0), 3)


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        ({}, {}),
        ("", {}),
        (WHOLE, {}),
        (WHOLE * 2, {}),
        ("0 1\n0.7 2\n1.4 3\n", {"observed": TIMED}),
        ("1 2 3 4 5\n6\n", {"observed": {"file": "out.txt", "transposed": True}, "n_observed": 2}),
        ({}, {"files": {"out.txt": "old"}}),
    ],
    ids=["missing", "empty", "to the end", "too long", "other times", "transposed", "stale"],
)
def test_no_steps_are_kept_that_cannot_be_trusted(tmp_path, files, settings):
    (tmp_path / "old").write_text("1\n2\n3\n")
    assert stop(tmp_path, files, EXIT, **settings).completed is None


SUMMING = """
total = {{ "float(open('old').read())" if restarted else 0 }}
with open("out.txt", "w") as out:
    print(total, file=out)
    for (u,) in {{ inputs }}:
        assert u < 10, "too strong"
        total += u
        print(total, file=out)
open("new", "w").write(str(total))
"""


@pytest.mark.parametrize("restart", [{}, {"old": "new"}], ids=["replay", "restart"])
def test_a_later_call_keeps_only_its_own_steps(tmp_path, restart):
    simulator = scripted(tmp_path, SUMMING, n_inputs=1, restart=restart)
    simulator.step([1, 1])
    with pytest.raises(SimulatorError, match="too strong") as caught:
        simulator.step([2, 3, 99, 1])
    assert caught.value.completed.observations.tolist() == [[2, 4, 7]]
    assert simulator.step([5]).observations.tolist() == [[2, 7]]


def test_a_deck_that_refuses_strong_inputs_passes_the_check(tmp_path):
    (finding,) = oi.check(scripted(tmp_path, SUMMING, n_inputs=1), (0, 50)).findings
    assert (finding.code, finding.severity) == ("refusal", "warning")
    assert "too strong" in finding.cause


def test_only_the_latest_failed_runs_stay_on_disk(tmp_path):
    simulator = oi.adapters.from_command(
        ["false"], dt=1, n_inputs=0, observed="out", n_observed=1, work_folder=tmp_path
    )
    for _ in range(25):
        with pytest.raises(SimulatorError) as caught:
            simulator.step(STEPS)
    assert len(kept := list(tmp_path.iterdir())) == 20
    assert any(str(folder) in str(caught.value) for folder in kept)


@pytest.mark.parametrize(
    ("said", "words"),
    [
        (" *ERROR: no progress\n   in step 3\n" + "time\n" * 50, "*ERROR: no progress in step 3"),
        ("step 3\nvoltage limit reached\n 3.0 2.5\n", "voltage limit reached"),
    ],
)
def test_the_first_line_has_the_solvers_last_words(tmp_path, said, words):
    error = stop(tmp_path, {}, f"print({said!r}); sys.exit(201)")
    assert str(error).splitlines()[0].endswith(f"status 201. Its last words: {words}")


@pytest.mark.parametrize("pattern", ["*ERROR (fatal)", r"(?i)error \(\w+\)"])
def test_a_pattern_in_a_log_fails_a_run_that_exits_with_0(tmp_path, pattern):
    files = {"out.txt": WHOLE, "job.msg": "fine\n *ERROR (fatal) in element 4\n"}
    assert writing(tmp_path, files, logs="job.msg").step(STEPS)
    error = stop(tmp_path, files, logs="job.msg", fail_on=pattern)
    assert "job.msg, line 2: *ERROR (fatal) in element 4" in str(error)


@pytest.mark.parametrize("pattern", ["[ERROR]", "[Error] in", "#*", "E R R O R|"])
def test_a_pattern_that_any_line_would_match_is_plain_text(tmp_path, pattern):
    healthy = "print('END OF RUN, or in short: done'); print('r in range')"
    assert writing(tmp_path, {"out.txt": WHOLE}, healthy, fail_on=pattern).step(STEPS)
    error = stop(tmp_path, WHOLE, f"print('12:00', {pattern!r}, 'mesh')", fail_on=pattern)
    assert "fail_on matches stdout.txt, line 1" in str(error)


def test_logs_may_be_named_by_wildcards(tmp_path):
    files = {"out.txt": WHOLE, "log.mesh": "fine", "log.solve": "no convergence"}
    error = stop(tmp_path, files, logs="log.*", fail_on="no convergence")
    assert "log.solve, line 1" in str(error)


def shown_warnings(simulator):
    return [line.strip() for one in simulator.findings for line in one.cause.splitlines()[1:]]


@pytest.mark.parametrize(
    ("line", "is_shown"),
    [
        ("12:00:01 [WARN] mesh is coarse", True),
        ("12:00:01 [ERROR] card dropped", True),
        ("solve.py:7: RuntimeWarning: overflow in exp", True),
        ("--> FOAM Warning : unknown patch", True),
        (" *** WARNING 312 (negative pivot)", True),
        ("Error: no such vector", True),
        ("deck.inp:3: error: bad card", True),
        ("0 warnings, 0 errors", False),
        ("No warning was issued", False),
        ("error = 1.2e-9 after 3 iterations", False),
        ("  relative error: 1.2e-9", False),
        ("time step continuity errors : sum local = 1e-9", False),
    ],
)
def test_warnings_are_told_from_counts_and_residuals(tmp_path, line, is_shown):
    simulator = writing(tmp_path, {"out.txt": WHOLE}, f"print({line!r})")
    simulator.step(STEPS)
    assert shown_warnings(simulator) == [line.strip()] * is_shown


def test_warn_on_replaces_the_default_and_repeats_are_dropped(tmp_path):
    said = "for k in range(99): print('Warning: x'); print('NOTE: clipped at', k)"
    simulator = writing(tmp_path, {"out.txt": WHOLE}, said, warn_on=["^NOTE"])
    simulator.step(STEPS)
    assert shown_warnings(simulator) == ["NOTE: clipped at 0"]


@pytest.mark.parametrize(
    ("status", "kind", "message"),
    [
        (0xC0000005, SimulatorLostError, "0xC0000005 (access violation)"),
        (0xC0000142, SimulatorLostError, "0xC0000142"),
        (0xC000008E, SimulatorDivergedError, "arithmetic"),
        (0xFFFFFFFF, SimulatorError, "exited with status"),
        (3, SimulatorError, "exited with status 3"),
    ],
)
def test_windows_crash_codes(status, kind, message):
    error = process.exit_error("solver", status)
    assert type(error) is kind
    assert message in str(error)


def test_without_process_groups_a_timeout_asks_taskkill_for_the_tree(tmp_path, monkeypatch):
    """Windows' way, with a stand-in that notes its arguments and ends only a living process."""
    taskkill = tmp_path / "taskkill"
    taskkill.write_text('#!/bin/sh\nkill "$4" && echo "$1 $2 $3" > "$0.log"\n')
    taskkill.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(process, "_process_group", contextlib.nullcontext)
    with pytest.raises(SimulatorTimeoutError):
        process.run([sys.executable, "-c", "import time; time.sleep(60)"], tmp_path, None, {}, 0.1)
    assert (tmp_path / "taskkill.log").read_text() == "/F /T /PID\n"
