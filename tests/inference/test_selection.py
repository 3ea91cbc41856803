"""Which candidate wins on held-out runs."""

from types import SimpleNamespace

import numpy as np
import pytest

from opinf_nonint.inference import disagreement
from opinf_nonint.inference.norm import Norm
from opinf_nonint.inference.selection import Fit, Selection, best_of
from opinf_nonint.sampling import Burst, Run

STEPS = 400
TRUTH = np.sin(np.arange(STEPS + 1) / 20)[np.newaxis]
RUN = Run(Burst(np.zeros((1, STEPS))), TRUTH, np.zeros(STEPS + 1), TRUTH, seconds=0)


class Guess:
    """A candidate that is off by a given share."""

    def __init__(self, error, cost):
        self.error, self.cost = error, cost

    def predict(self, run):
        return (1 + self.error) * TRUTH, (1 + self.error) * TRUTH


def winner(candidates, *, target=None, warm_up=0.0, stable=None):
    request = SimpleNamespace(target=target, own_basis=False)
    norm = Norm.of(np.eye(1), np.zeros(1), [RUN], warm_up)
    selection = Selection(request, norm, [RUN], stable)
    for candidate in candidates:
        selection.add(candidate)
    return selection.winner()


@pytest.mark.parametrize(("error", "cheap_wins"), [(0.0105, True), (0.012, False)])
def test_the_cheapest_of_those_that_are_about_the_best_wins(error, cheap_wins):
    costly, cheap = Guess(0.01, cost=400), Guess(error, cost=4)
    assert winner([costly, cheap]) is (cheap if cheap_wins else costly)


def test_with_a_target_the_cheapest_that_meets_it_with_a_margin_wins():
    candidates = [Guess(1e-6, cost=400), Guess(0.005, cost=40), Guess(0.009, cost=4)]
    assert winner(candidates, target=0.01) is candidates[1]


def test_an_unstable_candidate_gives_way():
    best, next_best = Guess(0.01, cost=4), Guess(0.02, cost=4)
    assert winner([best, next_best], stable=lambda candidate: candidate is not best) is next_best


def test_a_model_pays_for_its_size_where_it_is_scored_on_what_it_was_fitted_to():
    large, small = Guess(0.01, cost=STEPS), Guess(0.015, cost=4)
    assert winner([large, small]) is large
    assert winner([large, small], warm_up=0.75) is small


@pytest.mark.parametrize(("spread", "score_wins"), [(0.0, True), (0.006, True), (0.01, False)])
def test_a_family_whose_good_models_part_over_the_horizon_loses_its_lead(spread, score_wins):
    data = SimpleNamespace(subspace=None)
    leading = Fit(Guess(0, cost=1), data, score=0.001, spread=spread)
    steady = Fit(Guess(0, cost=1), data, score=0.003, spread=0.005)
    assert best_of([leading, steady]).candidate is (leading if score_wins else steady).candidate


@pytest.mark.parametrize(
    ("differences", "spread"),
    [([0.04], 0.04), ([0.04, 0, 0.01], 0.02), ([0.4, 0], 0.02), ([0, 0], 0)],
)
def test_observations_and_outputs_count_alike_in_the_spread(monkeypatch, differences, spread):
    monkeypatch.setattr(disagreement, "disagreement", lambda *_: np.array([differences]))
    request = SimpleNamespace(method="auto", training_inputs=(), recorded=(), free_inputs=[0])
    fit = Fit(Guess(0, cost=1), SimpleNamespace(selection=()), score=0.001)
    found = disagreement.with_spread(request, SimpleNamespace(span=100), fit)
    assert found.spread == pytest.approx(spread)


def test_a_fit_without_rivals_gains_nothing_from_showing_no_spread():
    data = SimpleNamespace(subspace=None)
    lone = Fit(Guess(0, cost=1), data, score=0.0014, stable=False)
    other = Fit(Guess(0, cost=1), data, score=0.001, spread=0.8)
    assert best_of([lone, other]).candidate is other.candidate
