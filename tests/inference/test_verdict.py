"""When a model is good, and what is advised when it is not."""

from dataclasses import replace

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.inference import method
from opinf_nonint.inference.selection import best_of
from opinf_nonint.inference.verdict import Evidence, verdict
from opinf_nonint.models.report import Report
from tests.support.oracles import smooth_inputs, true_errors
from tests.support.systems import rod

REPORT = Report(
    method="auto",
    verdict="poor",
    output_error=1e-3,
    observation_error=1e-3,
    projection_error=0,
    simulator_steps=1,
    validated_steps=100,
    horizon=100,
    seed=0,
)
SOUND = Evidence(
    measured=1e-3, error=1e-3, rank=1, stable=True, other_error=0, covered=100, settles=True,
    growth=1, stopped_tests=0,
)  # fmt: skip


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "good"),
        ({"error": 0.02}, "fair"),
        ({"error": np.inf}, "poor"),
        ({"stable": False}, "fair"),
        ({"other_error": 0.05}, "fair"),
        ({"stopped_tests": 0.8}, "fair"),
        ({"covered": 20, "growth": 5}, "good"),
        ({"covered": 20, "growth": 5, "settles": False}, "fair"),
        ({"covered": 5, "growth": 20}, "fair"),
    ],
)
def test_other_evidence_keeps_a_small_error_from_being_good(changes, expected):
    assert verdict(REPORT, replace(SOUND, **changes)) == expected


def test_a_large_error_for_small_inputs_is_not_good():
    assert verdict(replace(REPORT, small_input_error=0.1), SOUND) == "fair"


def test_the_worst_output_decides_however_small_it_is():
    def outputs(x):
        return np.array([*[1e6 * x[3]] * 9, 1e-6 * abs(x[0] - 0.5)])

    simulator = rod(reaction=lambda x: x, output=outputs)
    with pytest.warns(oi.AccuracyWarning, match="worst output, y9"):
        report = oi.learn(simulator, (0, 1), horizon=100, budget=2000, degree=1).report
    assert report.verdict == "poor"
    assert report.output_error == report.output_errors[9] > 10 * report.output_errors[0]


def test_a_limit_beyond_the_test_runs_is_not_called_good():
    """A tank fills for longer than any run lasts, so nothing shows that it overflows."""
    tank = oi.adapters.from_step(lambda x, u: np.minimum(x + 1e-3 * u, 3), 1, dt=1.0, n_inputs=1)
    with pytest.warns(oi.AccuracyWarning, match="nothing shows that the rest is safe.*50,000"):
        report = oi.learn(tank, (0, 1), horizon=10_000, budget=2000).report
    assert report.observation_error < 1e-8
    assert report.verdict == "fair"


def test_short_runs_that_miss_a_slow_nonlinearity_do_not_flatter_the_report():
    simulator = oi.simulators.chafee_infante(size=32, dt=4e-4)
    with pytest.warns(oi.AccuracyWarning, match="estimated error"):
        model = oi.learn(simulator, (0, 10), horizon=2000, budget=3000, degree=3)
    true = true_errors(simulator, model, smooth_inputs(1, 2000, 0, 10))[0]
    assert max(error for _, error in model.report.signal_errors) < true / 3
    assert true / 3 < model.report.output_error
    assert any("they are few" in note for note in model.report.notes)


@pytest.mark.filterwarnings("ignore::opinf_nonint.AccuracyWarning")
def test_a_rival_that_differs_most_on_small_inputs_raises_their_error(monkeypatch):
    def with_biased_rival(fits):
        best = best_of(fits)
        (own,) = best.candidate.terms
        biased = replace(own, output_constant=own.output_constant + 0.005)
        return replace(best, rivals={replace(best.candidate, terms=[biased]): best.score})

    def report(choose):
        monkeypatch.setattr(method, "best_of", choose)
        return oi.learn(tank, (-1, 1), horizon=100, budget=1000, degree=1).report

    tank = oi.adapters.from_step(
        lambda x, u: x + 0.1 * (u - x - 0.05 * x**3), 1, dt=1.0, n_inputs=1, output=lambda x: x
    )
    alone = report(lambda fits: replace(best_of(fits), rivals={}))
    assert report(with_biased_rival).small_input_error > 1.5 * alone.small_input_error


@pytest.mark.parametrize("given", ["example_inputs", "training_inputs"])
def test_advice_names_two_steps_at_most_and_none_that_was_taken(given):
    signals = [1 + np.sin(np.arange(100) / period) for period in (3, 5, 8, 13)]
    with pytest.warns(oi.AccuracyWarning) as caught:
        oi.learn(rod(), (0, 2), budget=2000, degree=1, lag=0, **{given: signals})
    advice = str(caught[0].message).partition("Try ")[2]
    assert advice.startswith("leaving degree and lag")
    assert advice.count(", or ") <= 1
    assert "example_inputs" not in advice


def test_predict_warns_when_the_state_leaves_what_training_saw():
    tank = oi.adapters.from_step(lambda x, u: x + 0.01 * (u - 0.01 * x**2), 1, dt=1.0, n_inputs=1)
    model = oi.learn(tank, (0, 1), horizon=100, budget=2000, degree=2)
    with pytest.warns(oi.ExtrapolationWarning, match="train"):
        model.predict(np.ones(1000))
