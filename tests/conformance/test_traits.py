"""Sound solvers with a trait that needs a word or some care: feedthrough, refusals, tolerances."""

import sys

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.protocol.conformance import QUICK_CHECK_STEPS, quick_check
from tests.support import faulty
from tests.support.faulty import Healthy, dense, rod


def codes(result):
    return [(finding.code, finding.severity) for finding in result.findings]


def both_checks(make, low=0, high=1):
    quick = quick_check(make(), low, high)
    assert quick.steps <= QUICK_CHECK_STEPS == 24
    return oi.check(make(), (low, high)), quick


def with_output(output):
    class WithOutput(Healthy):
        def report(self):
            return self.reference + np.r_[self.x[self.observed], output(self)]

    return WithOutput


@pytest.mark.parametrize("reference", [0.0, 300.0])
@pytest.mark.parametrize("input_range", [(0, 1), (-50, 50), (3, 4)])
@pytest.mark.parametrize("state", [0, 1], ids=["alone", "beside the state"])
def test_a_feedthrough_is_found_from_outside(state, input_range, reference):
    solver = with_output(lambda s: [s.x[3], state * s.x[0] + 0.01 * s.last_input[0]])
    labels = {"outputs": 2, "output_labels": ["far", "flux"], "reference": reference}
    for result in both_checks(lambda: solver(dense(), **labels), *input_range):
        assert codes(result) == [("feedthrough", "warning")]
        assert "D to output 1 ('flux') acts a step late" in result.findings[0].cause


@pytest.mark.parametrize(
    ("system", "output"),
    [
        (rod(), lambda s: s.x[0]),
        (rod(), lambda s: s.x[0] ** 2),
        (rod(), lambda s: float(s.x[0] > 0.1)),
        (dense(), lambda s: s.x[1]),
        ((np.diag([0.9, 1e-4, 0, 0, 0, 0, 0]), np.ones((7, 1))), lambda s: s.x[1]),
        ((np.zeros((7, 7)), np.ones((7, 1))), lambda s: s.x[0] ** 3),
    ],
    ids=["driven", "square", "switch", "hidden", "hidden and fast", "observed and instant"],
)
def test_no_feedthrough_is_found_where_there_is_none(system, output):
    for result in both_checks(lambda: with_output(output)(system)):
        assert result.findings == ()


def restarting(step, reading, size, **options):
    """A solver with its own state x, which reports ``reading(x, u)``."""
    state = np.zeros(size)

    def reset():
        state[:] = 0
        return reading(state, 0.0)

    def advance(u):
        state[:] = step(state, u[0])
        return reading(state, u[0])

    return lambda: oi.adapters.from_callbacks(reset, advance, dt=1, n_inputs=1, **options)


def lags(x, u):
    return [0.9, 0.6] * x + 0.1 * u


@pytest.mark.parametrize(
    "reading",
    [
        lambda x, u: [x[0], x.sum() - 2 * u],
        lambda x, u: [x[0], 300 + np.sqrt(1 + u)],
        lambda x, u: [x[0], 4.2 - 0.1 * np.tanh(x[0]) - x[1] - np.arcsinh(u)],
    ],
    ids=["linear", "alone", "a cell's voltage"],
)
@pytest.mark.parametrize(
    ("options", "name"), [({}, "observed component 1"), ({"output": [0, 1]}, "output 0")]
)
def test_a_feedthrough_is_found_without_setting_a_state(reading, options, name):
    for result in both_checks(restarting(lags, reading, 2, **options)):
        assert codes(result) == [("feedthrough", "warning")]
        assert f"makes {name} jump" in result.findings[0].cause


@pytest.mark.parametrize(
    ("step", "reading", "size"),
    [
        (lags, lambda x, u: [x[0], x[1] ** 2, x.sum()], 2),
        (lambda x, u: 0.01 * x + u, lambda x, u: x, 1),
        (lambda x, u: x + 0.25 * np.diff(np.r_[u, x, x[-1]], 2), lambda x, u: x, 30),
        (lambda x, u: x + 1 + u, lambda x, u: [x[0], x[0] > 2], 1),
    ],
    ids=["lags", "fast", "rod", "switch"],
)
def test_a_solver_that_only_restarts_is_not_suspected_without_cause(step, reading, size):
    for result in both_checks(restarting(step, reading, size)):
        assert result.findings == ()


def test_a_stop_under_a_held_input_only_ends_the_search_for_a_feedthrough():
    draining = restarting(lambda x, u: x + 1 + u, lambda x, u: x if x[0] < 9 else np.nan, 1)
    assert quick_check(draining(), 0, 1).findings == ()


def test_matrices_know_their_feedthrough_behind_hidden_states():
    A, B = dense()

    def system(D):
        return oi.adapters.from_matrices(
            A, B, np.ones((2, 8)), D, dt=1, continuous=False, observed=[0, 1]
        )

    for result in both_checks(lambda: system([[0, 0], [0, 2]])):
        assert "D to output 1 acts" in result.findings[0].cause
    for result in both_checks(lambda: system(None)):
        assert result.findings == ()


def test_the_report_tells_of_a_feedthrough():
    system = oi.adapters.from_matrices([[0.5]], [[1]], [[1]], [[2]], dt=1, continuous=False)
    notes = oi.learn(system, (-1, 1), horizon=50, budget=2000).report.notes
    assert any("feedthrough" in note and "a step late" in note for note in notes)


def refusing(accepts, how, base=Healthy):
    class Refusing(base):
        def advance(self, u):
            if accepts(u[0]):
                return super().advance(u)
            if how == "raise":
                raise RuntimeError("voltage below the cut-off")
            return self.x * np.nan

    return Refusing


@pytest.mark.parametrize("how", ["raise", "nan"])
@pytest.mark.parametrize(
    "accepts",
    [lambda u: u < 30, lambda u: u < 1, lambda u: 40 < u < 60],
    ids=["small", "tiny", "middling"],
)
def test_a_solver_that_refuses_some_inputs_passes(accepts, how):
    for result in both_checks(refusing(accepts, how), 0, 100):
        assert codes(result) == [("refusal", "warning")]
        assert ("cut-off" if how == "raise" else "nan") in result.findings[0].cause


def test_a_launched_solver_may_refuse_by_exiting(tmp_path):
    step = "lambda x, u: 0.5 * x + u if u[0] < 0.2 else os._exit(3)"
    solver = f"oi.adapters.from_step({step}, 1, dt=1, n_inputs=1)"
    command = [sys.executable, "-c", f"import os, opinf_nonint as oi; oi.serve({solver})"]
    with oi.adapters.launch(command, log=tmp_path) as solver:
        assert codes(quick_check(solver, 0, 1)) == [("refusal", "warning")]


def test_only_the_full_check_meets_a_refusal_at_the_end_of_the_range():
    full, quick = both_checks(refusing(lambda u: u < 0.9, "raise"))
    assert (codes(full), codes(quick)) == ([("refusal", "warning")], [])


@pytest.mark.parametrize("accepts", [lambda u: u < 30, lambda u: 40 < u < 60])
def test_refusals_hide_no_fault_and_cost_no_more_steps(accepts):
    for result in both_checks(refusing(accepts, "raise", faulty.keeping("x")), 0, 100):
        assert not result.ok
    noisy = refusing(accepts, "raise", faulty.noisy_state(1e-5))
    assert both_checks(noisy, 0, 100)[1].ok


def test_a_solver_that_refuses_everything_fails():
    for result in both_checks(refusing(lambda u: False, "raise")):
        assert codes(result) == [("failure", "error")]


def warm_started(tolerance):
    class WarmStarted(Healthy):
        """Its iteration starts from the last solution, even after a reset, and stops early."""

        guess = 0.0

        def advance(self, u):
            exact = super().advance(u)
            self.guess = exact + tolerance * (self.guess - exact)
            return self.guess

    return WarmStarted


@pytest.mark.parametrize("tolerance", [1e-6, 1e-4])
def test_a_solvers_own_tolerance_gets_one_line(tolerance):
    for result in both_checks(warm_started(tolerance)):
        assert result.findings == ()
        assert str(result).splitlines()[1:] == [f"note: {result.notes[0]}"]
        assert "own tolerance" in result.notes[0]


def test_a_difference_beyond_any_tolerance_is_still_an_error():
    for result in both_checks(warm_started(0.1)):
        assert codes(result) == [("history", "error")]


def test_set_states_respect_a_trace_species_without_units():
    seen = []

    class Reactor(Healthy):
        reference = np.array([1000.0, 0.2, 1e-4, 1e-12, 0.0])

        def set_state(self, observed=None, parameters=None):
            seen.append(self.reference if observed is None else observed)
            super().set_state(observed, parameters)

    reference = Reactor.reference
    system = 0.9 * np.eye(5), np.array([[10], [0.01], [1e-2], [0], [1e-9]])
    for result in both_checks(lambda: Reactor(system, range(5), reference, outputs=0)):
        assert result.findings == ()
    np.testing.assert_allclose(np.array(seen)[:, :4] / reference[:4], 1.05, atol=0.0501)
    assert 0 < np.array(seen)[:, 4].max() < 1e-9


def test_a_lost_trace_does_not_stop_learning():
    solver = faulty.writing(lambda z: np.where(z < 1e-8, 0, z))
    result = quick_check(solver((0.9 * np.eye(2), np.array([[1], [1e-9]])), range(2)), 0, 1)
    assert codes(result) == [("read-back", "warning")]


def test_a_limit_on_steps_shows_only_over_the_horizon():
    class Limited(Healthy):
        def advance(self, u):
            if self.time > 10:
                raise IndexError("too many increments")
            return super().advance(u)

    assert oi.check(Limited()).findings == ()
    assert "90 steps, the horizon" in oi.check(Limited(), horizon=90).notes[-1]
    result = oi.check(Limited(), horizon=200)
    assert codes(result) == [("horizon", "error")]
    assert "too many increments" in result.findings[0].cause


def test_ranges_can_be_given_by_label():
    solver = Healthy(dense(), input_labels=["valve", "heater"])
    assert oi.check(solver, {"heater": (5, 6), "valve": (0, 1)}).ok
    assert (np.array(solver.seen_inputs) // [2, 5] == [0, 1]).all()
