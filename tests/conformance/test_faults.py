"""Each finding, on a solver broken in that way, and no other finding with it."""

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.protocol import SimulatorLostError
from opinf_nonint.protocol.conformance import QUICK_CHECK_STEPS, inputs, quick_check
from tests.support import faulty
from tests.support.faulty import Forced, Healthy, Late, TwoStep, dense, rod

STATE_FAULTS = {
    "transposed": ("shape", faulty.returning(lambda z, y: oi.Trajectory(z.T, y))),
    "no first column": ("shape", faulty.returning(lambda z, y: oi.Trajectory(z[:, 1:], y))),
    "a row short": ("shape", faulty.returning(lambda z, y: oi.Trajectory(z[1:], y))),
    "a tuple": ("shape", faulty.returning(lambda z, y: (z, y))),
    "nan output": ("non-finite", faulty.returning(lambda z, y: oi.Trajectory(z, y * np.nan))),
    "infinite state": ("non-finite", faulty.driven_by(lambda solver, u: u * np.inf)),
    "nan from a set state": ("non-finite", faulty.writing(lambda z: z * np.nan)),
    "raises": ("failure", faulty.driven_by(lambda solver, u: solver.no_such_thing)),
    "ignores the state": ("read-back", faulty.writing(lambda z: 0 * z)),
    "halves the state": ("read-back", faulty.writing(lambda z: z / 2)),
    "reverses the state": ("read-back", faulty.writing(lambda z: z[::-1])),
    "skips a component": ("read-back", faulty.writing(lambda z: np.r_[0, z[1:]])),
    "spreads one component": ("read-back", faulty.writing(lambda z: z[0])),
    "random": ("repeatability", faulty.noisy_state(0.5)),
    "keeps its state": ("history", faulty.keeping("x")),
    "keeps hidden state": ("history", faulty.ResetsOnlyWithoutValues),
    "keeps its clock": ("history", faulty.keeping("time", Forced)),
    "keeps its integrator": ("history", faulty.keeping("last_slope", TwoStep)),
    "restarts at each call": ("split", faulty.RestartsAtEachCall),
    "skips its last step": ("split", faulty.SkipsItsLastStep),
    "drops its clock": ("split", faulty.dropping("time", 0.0, Forced)),
    "drops its integrator": ("split", faulty.dropping("last_slope", None, TwoStep)),
}


def errors(result):
    return [finding.code for finding in result.findings if finding.severity == "error"]


@pytest.mark.parametrize("reference", [0.0, 300.0])
@pytest.mark.parametrize("system", [rod(), dense()], ids=["rod", "dense"])
@pytest.mark.parametrize("fault", STATE_FAULTS)
def test_a_fault_of_the_state_is_found_by_both_checks(fault, system, reference):
    code, solver = STATE_FAULTS[fault]
    full = oi.check(solver(system, reference=reference))
    assert errors(full) == [code]
    assert not full.ok
    assert not full
    quick = quick_check(solver(system, reference=reference), 0, 1, {})
    assert errors(quick) == [code]
    assert quick.steps <= QUICK_CHECK_STEPS


def test_a_split_is_found_where_the_inputs_hardly_move_the_state():
    assert errors(oi.check(faulty.RestartsAtEachCall(reference=1e7))) == ["split"]


def test_history_is_found_without_inputs():
    A, B = rod()
    assert errors(oi.check(faulty.ResetsOnlyWithoutValues((A, B[:, :0])))) == ["history"]


def test_history_is_found_in_a_solver_that_only_restarts():
    assert errors(oi.check(faulty.keeping("time", Forced)(restart_only=True))) == ["history"]


def test_history_is_found_behind_six_digits():
    solver = faulty.keeping("x", faulty.printing("%.6g"))(reference=300.0)
    assert errors(oi.check(solver)) == ["history"]


def test_history_is_found_behind_noise():
    solver = faulty.keeping("x", faulty.noisy_readings(1e-5))
    assert errors(quick_check(solver(), 0, 1)) == ["history"]


def test_loud_readings_fail_the_check_but_may_be_learned():
    solver = faulty.noisy_readings(1e-2)
    assert errors(oi.check(solver())) == ["repeatability"]
    assert quick_check(solver(), 0, 1).ok


@pytest.mark.parametrize(
    "solver",
    [
        Late(),
        Late(reference=300.0),
        Late(dense()),
        Late(dense(), restart_only=True),
        Late(dense(), observed=range(8)),
        Late((np.array([[0.9]]), np.array([[1.0]])), observed=[0]),
    ],
)
def test_an_input_that_acts_a_step_late(solver):
    assert errors(oi.check(solver)) == ["late-input"]


def test_only_the_late_input_is_named():
    solver = faulty.driven_by(lambda solver, u: np.array([u[0], solver.last_input[1]]))
    (finding,) = oi.check(solver(dense(), range(8), input_labels=["valve", "heater"])).findings
    assert (finding.code, finding.severity) == ("late-input", "error")
    assert "heater" in finding.cause
    assert "valve" not in finding.cause


def test_an_input_that_acts_early():
    assert "early-input" in errors(oi.check(faulty.FeedsThroughEarly()))


@pytest.mark.parametrize("options", [{}, {"reference": 300.0}, {"restart_only": True}])
def test_an_input_that_does_not_act(options):
    solver = faulty.driven_by(lambda solver, u: u * [1, 0])(dense(), **options)
    (finding,) = oi.check(solver, max_steps=100).findings
    assert (finding.code, finding.severity) == ("dead-input", "error")
    assert "input 1" in finding.cause
    assert "100 steps" in finding.cause


def test_the_search_for_an_effect_gives_up_on_a_slow_solver(monkeypatch):
    monkeypatch.setattr(inputs, "_PATIENCE", -1.0)
    result = oi.check(faulty.driven_by(lambda solver, u: 0 * u)())
    assert [(f.code, f.severity) for f in result.findings] == [("dead-input", "warning")]
    assert result.steps < 200


def test_independent_faults_are_all_reported():
    class Both(faulty.writing(lambda z: z / 2), faulty.driven_by(lambda solver, u: 0 * u)):
        pass

    assert errors(oi.check(Both(), max_steps=50)) == ["read-back", "dead-input"]


def test_the_report_names_the_place_the_cause_and_the_remedy():
    solver = faulty.writing(lambda z: z * [1, 0.5, 1])(name="rod", observed_labels=list("abc"))
    text = " ".join(str(oi.check(solver)).split())
    assert text.startswith("rod failed: 1 error")
    assert "observed component 1 ('b') was set to" in text
    assert "restart_only" in text


def test_a_lost_solver_is_not_a_finding():
    class Lost(Healthy):
        def step(self, inputs):
            raise SimulatorLostError("gone")

    with pytest.raises(SimulatorLostError):
        oi.check(Lost())


@pytest.mark.parametrize("input_range", [(1, 0), 3, (0, 1, 2), ([0, 0, 0], 1), (0, np.inf)])
def test_a_bad_input_range_is_refused(input_range):
    with pytest.raises(ValueError, match="input_range"):
        oi.check(Healthy(), input_range)
