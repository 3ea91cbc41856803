"""Budgets, refusals, and solvers that fail while they are being learned."""

import re

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.inference import plan
from tests.support.oracles import (
    Watched,
    linear_simulator,
    random_system,
    smooth_inputs,
    true_errors,
)
from tests.support.systems import rod

pytestmark = pytest.mark.filterwarnings("ignore::opinf_nonint.AccuracyWarning")


def linear():
    return rod(reaction=lambda x: x, parameters={"rate": 0.05})


def cubic():
    return rod(parameters={"rate": 0.05})


def unforced():
    A, _, C = random_system(0)
    return linear_simulator(A, np.zeros((12, 0)), C, [0, 3, 5])


@pytest.mark.parametrize("method", ["auto", "stagewise"])
@pytest.mark.parametrize(
    ("make", "options"),
    [
        (linear, {}),
        (linear, {"horizon": 10**6, "stride": 3}),
        (linear, {"horizon": 1, "parameters": {"rate": (0.02, 0.1)}}),
        (linear, {"initial_states": np.ones((4, 50)).cumsum(axis=1) / 50}),
        (cubic, {"horizon": 10**6}),
        (cubic, {"parameters": {"rate": (0.02, 0.1)}, "degree": 2}),
        (cubic, {"training_inputs": np.linspace(0.5, 1, 5000), "degree": 2}),
        (unforced, {}),
    ],
)
def test_the_least_budget_is_named_and_does(method, make, options):
    watched = Watched(make())
    with pytest.raises(oi.LearningError, match="too small") as refusal:
        oi.learn(watched, (0.5, 1), method=method, budget=10, **options)
    assert watched.steps == 0
    least = int(re.search(r"will do is (\d+)", str(refusal.value))[1])
    with pytest.raises(oi.LearningError, match="too small"):
        oi.learn(watched, (0.5, 1), method=method, budget=least - 1, **options)
    model = oi.learn(watched, (0.5, 1), method=method, budget=least, **options)
    assert watched.steps <= model.report.simulator_steps <= least
    assert sum(steps for _, steps in model.report.stage_steps) == model.report.simulator_steps


@pytest.mark.parametrize("method", ["auto", "batch"])
def test_a_plan_takes_no_step_and_bounds_the_run(method):
    watched = Watched(linear())
    planned = plan(watched, (0, 1), method=method, horizon=100, lag=5)
    assert watched.steps == 0
    assert sum(stage.steps for stage in planned.stages) == planned.steps
    oi.learn(watched, (0, 1), method=method, horizon=100, lag=5)
    assert 0 < watched.steps <= planned.steps


def test_the_reported_error_comes_from_runs_that_shaped_nothing():
    """Spoil the last runs only: the model stays as it was, and the report changes."""
    clean = Watched(linear())
    model = oi.learn(clean, (0, 1), horizon=100, budget=2000)
    before = clean.steps - dict(model.report.stage_steps)["validation"]
    spoiled = Watched(linear(), lambda values: values * (1.5 if spoiled.steps > before else 1))
    other = oi.learn(spoiled, (0, 1), horizon=100, budget=2000)
    np.testing.assert_array_equal(other.terms[0].linear, model.terms[0].linear)
    assert model.report.output_error < 1e-8
    assert other.report.output_error == pytest.approx(1 / 3)


@pytest.mark.parametrize("method", ["auto", "stagewise", "batch"])
def test_an_oversize_request_is_refused_before_any_step(method):
    watched = Watched(rod(size=200, observed=None))
    with pytest.raises(oi.LearningError, match=r"96,560,647 unknowns.*GB.*Lower rank or degree"):
        oi.learn(watched, (0, 1), method=method, rank=100, degree=5)
    assert watched.steps == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"input_range": None}, r"input_range must be \(low, high\)"),
        ({"input_range": (1, 0)}, "exceeds"),
        ({"input_range": (0, np.inf)}, "finite"),
        ({"input_range": ([0, 0], [1, 1])}, "one per input"),
        ({"method": "stepwise"}, "one of auto, stagewise, batch"),
        ({"rank": 5}, "exceeds the 4 observed"),
        ({"rank": 2.5}, "whole number"),
        ({"stride": 0}, "at least 1"),
        ({"tolerance": 0.1, "rank": 2}, "do not give it with"),
        ({"basis": np.ones((4, 2))}, "rank-deficient"),
        ({"basis": np.eye(3)}, r"shape \(4, rank\)"),
        ({"bursts": 5}, "belong to method"),
        ({"method": "batch", "lag": 9, "burst_length": 10}, r"lag \+ 2"),
        ({"parameters": {"speed": (0, 1)}}, "no parameter 'speed'; it has: rate"),
        ({"parameters": {"rate": (1, 0)}}, r"must be \(low, high\)"),
        ({"training_inputs": np.full(50, 2.0)}, "leaves input_range"),
        ({"initial_states": np.ones((3, 4))}, "one state a column"),
    ],
)
def test_a_bad_argument_is_named(options, message):
    watched = Watched(linear())
    with pytest.raises(ValueError, match=message):
        oi.learn(watched, **{"input_range": (0, 1)} | options)
    assert watched.steps == 0


def test_a_solver_that_never_moves():
    still = oi.adapters.from_step(lambda x, u: x, 3, dt=1.0, n_inputs=1)
    with pytest.raises(oi.LearningError, match="never left their reference"):
        oi.learn(still, (0, 1), horizon=50)


def test_a_solver_with_a_hidden_clock_is_turned_away():
    calls = iter(range(10**6))
    ticking = oi.adapters.from_step(lambda x, u: 0.5 * x + u + next(calls), 1, dt=1.0, n_inputs=1)
    with pytest.raises(oi.SimulatorError, match="cannot be learned as it is"):
        oi.learn(ticking, (0, 1))


def test_diverged_bursts_are_reported_and_left_out():
    def spoil(values):
        if doomed is not None and np.array_equal(watched.inputs[-1][:, :20], doomed[:, :20]):
            return values * np.where(np.arange(values.shape[1]) < 20, 1, np.nan)
        return values

    watched, doomed = Watched(rod(), spoil), None
    oi.learn(watched, (0, 1), degree=1, horizon=100, budget=3000)
    doomed = [inputs for inputs in watched.inputs if inputs.shape[1] > 50][3]
    watched.inputs.clear()
    with pytest.warns(oi.AccuracyWarning, match="stopped on 1 of its runs"):
        model = oi.learn(watched, (0, 1), degree=3, horizon=100, budget=3000)
    assert model.report.verdict == "good"


def test_a_solver_that_mostly_diverges():
    exploding = rod(reaction=lambda x: -(x**2))
    with np.errstate(all="ignore"), pytest.raises(oi.SimulatorError, match="Narrow input_range"):
        oi.learn(exploding, (2, 3), horizon=300, budget=5000)


def test_a_solver_that_rejects_rough_starts_is_learned_from_its_reference():
    class Delicate(Watched):
        def set_state(self, observed=None, parameters=None):
            if observed is not None and np.abs(observed).max() > 0.2:
                raise RuntimeError("Newton iteration failed")
            super().set_state(observed, parameters)

    simulator = Delicate(linear())
    with pytest.warns(oi.AccuracyWarning, match="Newton iteration failed"):
        model = oi.learn(simulator, (0, 2), horizon=100, budget=3000)
    assert model.report.initial_error is None
    assert max(true_errors(simulator, model, smooth_inputs(1, 100, 0, 2))) < 1e-7


@pytest.mark.parametrize(
    ("method", "stage"), [("auto", "training"), ("stagewise", "basis"), ("batch", "basis")]
)
def test_a_refit_reuses_the_long_runs(method, stage, tmp_path):
    options = {"method": method, "horizon": 10_000, "budget": 6000, "store": tmp_path}
    first = oi.learn(cubic(), (0, 1), rank=2, degree=1, lag=5, **options)
    events = []
    oi.learn(cubic(), (0, 1), rank=3, degree=2, lag=9, progress=events.append, **options)
    spent = dict(first.report.stage_steps)
    assert events[-1].steps_reused >= spent[stage] + spent["probing"] + spent["validation"] // 2
