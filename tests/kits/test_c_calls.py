"""What a solver's author gets from the C calls, used rightly and wrongly."""

import os
import subprocess
from contextlib import contextmanager

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.protocol import SimulatorDivergedError
from tests.support.contract import check_contract


@pytest.fixture
def quirky(c_solvers, tmp_path):
    @contextmanager
    def start(*quirks):
        log = tmp_path / "solver.log"
        with oi.adapters.launch([c_solvers / "quirks_c", *quirks], log=log) as simulator:
            yield simulator
        assert "Sanitizer" not in log.read_text()
        assert "runtime error" not in log.read_text()

    return start


def test_observed_indices_keep_their_order_and_leave_the_rest_alone(quirky):
    with quirky() as simulator:
        assert simulator.step([1.0]).observations.tolist() == [[30, 31], [10, 11]]
        simulator.set_state([7, 8])
        run = simulator.step([1.0])
    assert run.observations.tolist() == [[7, 8], [8, 9]]
    assert run.outputs.tolist() == [[0, 1]]


def test_options_reach_the_client(quirky):
    options = ["version=3.1", "input_labels=Wärme", "output_labels= first cell "]
    options += ["observed_labels=d, b", "observed_units=K", "observed_units=Pa"]
    with quirky(*options) as simulator:
        assert simulator.info == oi.SimulatorInfo(
            n_observed=2,
            n_inputs=1,
            n_outputs=1,
            dt=0.5,
            name="quirks",
            version="3.1",
            input_labels=["Wärme"],
            output_labels=["first cell"],
            observed_labels=["d", "b"],
            observed_units=["K", "Pa"],
        )


@pytest.mark.parametrize(
    "quirks", [[], ["no-inputs"], ["no-outputs"], ["restart_only=true", "ignores-state"]], ids=str
)
def test_contract(quirky, quirks):
    with quirky(*quirks) as simulator:
        assert simulator.info.restart_only == ("restart_only=true" in quirks)
        check_contract(lambda: simulator)


def test_a_burst_longer_than_one_request(quirky):
    steps = 2**20 + 5
    with quirky("no-outputs") as simulator:
        observations = simulator.step(np.ones(steps)).observations
    np.testing.assert_array_equal(observations[1], 10 + np.arange(steps + 1))


@pytest.mark.parametrize(
    ("quirk", "message"),
    [
        ("too-many-inputs", "opinf_read_inputs got 2 values, but opinf_create promised 1 inputs"),
        ("step-writes-nothing", "must call opinf_write"),
        ("late-parameter", "'late' was not asked for in the first reset"),
        ("state-in-step", "opinf_read_state belongs in a reset"),
        ("ignores-state", "must call opinf_read_state.*restart_only"),
        ("latin-1", r"quirks failed at step 1: above 900 \?C"),
    ],
)
def test_a_mistake_in_the_loop_reaches_the_client_and_the_solver_lives_on(quirky, quirk, message):
    with quirky(quirk) as simulator:
        simulator.set_state([1, 2])
        with pytest.raises(oi.SimulatorError, match=message):
            simulator.step([1.0, 1.0])
        simulator.set_state()
        assert simulator.step(np.empty((1, 0))).observations.tolist() == [[30], [10]]


def test_a_run_ends_at_its_first_value_that_is_not_finite(quirky):
    with quirky() as simulator, pytest.raises(SimulatorDivergedError, match="inf at step 3"):
        simulator.step([1, 1e308, 1e308, 1, 1])


def test_leaving_the_loop_during_a_run_is_reported(quirky):
    with (
        quirky("leaves-loop") as simulator,
        pytest.raises(oi.SimulatorError, match="left its loop"),
    ):
        simulator.step([1.0, 1.0])


@pytest.mark.parametrize(
    ("quirk", "message"),
    [
        ("nothing-observed", "n_observed must be from 1"),
        ("zero-dt", "dt must be positive"),
        ("too-few-indices", "got 1 indices, but opinf_create promised 2"),
        ("negative-index", "count from 0 in C, and from 1 in Fortran"),
        ("repeated-index", "same index twice"),
        ("index-beyond-state", "state of 4 values, but the indices given to opinf_observe need 5"),
        ("too-many-outputs", "opinf_write got 2 values, but opinf_create promised 1 outputs"),
        ("inputs-in-reset", "opinf_read_inputs belongs in a step"),
        ("parameter-before-loop", "opinf_parameter belongs in the loop"),
        ("infinite-default", "'huge' must be finite"),
        ("set-in-loop", "opinf_set belongs before the loop"),
        ("colour=red", "no option 'colour'"),
        ("restart_only=maybe", "restart_only must be true, false"),
        ("input_labels=a, b", "input_labels must have 1 entries or none, not 2"),
        ("endpoint=udp://127.0.0.1:1", "must start with tcp:// or ipc://"),
        ("endpoint=tcp://127.0.0.1:70000", "not of the form tcp://HOST:PORT"),
        ("secret_key=absent.key_secret", "cannot read the key absent.key_secret"),
    ],
)
def test_a_mistake_in_the_set_up_stops_the_solver(c_solvers, tmp_path, quirk, message):
    done = subprocess.run(
        [c_solvers / "quirks_c", "endpoint=ipc://socket", quirk],
        cwd=tmp_path,
        env=os.environ | {"OPINF_ENDPOINT": ""},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert message in line


def test_the_environment_overrides_the_solvers_own_endpoint(quirky):
    with quirky("endpoint=nowhere") as simulator:
        assert simulator.info.name == "quirks"
