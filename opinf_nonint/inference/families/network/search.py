"""Fit networks of growing size, for as long as validation shows a gain and the effort lasts."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ....protocol import Array
from ...effort import Effort
from .growth import with_best_units
from .initial import first_network, for_whole_runs, predictive_states, time_scale, windows
from .memory import with_best_memory
from .optimizer import Optimizer
from .rollout import Batch, Rollout, Segment
from .training import Training, iteration_cost
from .weights import Weights

AMPLE = 12_000  # training steps: with fewer, a smaller network is often the better one
_CLEARLY = 1.5  # times lower an error: more than the luck of a brief fit
_HELPFUL = 1.25  # likewise, for more states to be worth a brief fit of still more
_GROWTH = 0.3  # the share of units that is added after every so many iterations:
_ITERATIONS = 20
_STEPS_PER_UNKNOWN = 4  # with fewer, a network can only overfit
# The observer's noise at first and at last: it fades, for the model must do without it.
_FIRST_NOISE, _LAST_NOISE = 0.05, 0.015

_rank = attrgetter("penalized_error")


@dataclass(frozen=True, eq=False)
class Segments:
    """The long training runs, the short ones from given starts, and those for validation."""

    long: Sequence[Segment]
    short: Sequence[Segment]
    validation: Sequence[Segment]
    rest: Array  # the input at rest


class Shape(NamedTuple):
    """Of a first network. It gains as many ``units`` again with each longer window."""

    states: int
    units: int
    gate_stiffness: float


def trained_networks(
    segments: Segments, effort: Effort, rng: np.random.Generator
) -> Iterator[Rollout]:
    """Ever better networks, each as its rollout on the training runs. The caller may stop at any.

    Much depends on the start. So several are tried briefly, the best two somewhat longer, and the
    better of those is grown. If that stalls early, the next one has its turn.
    """
    whole, validation = Batch([*segments.long, *segments.short]), Batch(segments.validation)
    trials = []
    for training in _first_fits(segments, whole, validation, effort, rng):
        trials.append(training)
        yield Rollout(training.best, whole)
    leaders = sorted(trials, key=_rank)[:2]
    leaders = [trial for trial in leaders if _rank(trial) <= _CLEARLY * _rank(leaders[0])]
    for training in leaders:
        training.iterate(_ITERATIONS, validation)
    for turn, training in enumerate(sorted(trials, key=_rank)):
        if not turn or _is_affordable(training.best, whole, effort, 3 * _ITERATIONS):
            for weights in _grown(training, validation, effort, rng):
                yield Rollout(weights, whole)


def _first_fits(
    segments: Segments, whole: Batch, validation: Batch, effort: Effort, rng: np.random.Generator
) -> Iterator[Training]:
    """Brief fits of the usual shapes, and then of larger ones while that helps."""
    runs, lead = segments.long, time_scale(segments.long)
    states = predictive_states(runs, segments.rest, lead)
    lengths = (lead // 4, lead, 4 * lead)
    batches = [Batch(windows(runs, states, max(length, 2))) for length in lengths]
    usual, larger = _shapes(whole.steps)
    errors: list[float] = []
    for size, units, stiffness in [*usual, *larger]:
        weights = first_network(runs, states, min(size, states[0].shape[1]), units, rng)
        helped = len(errors) < len(usual) or _HELPFUL * errors[-1] < min(errors[:-1])
        if errors and not (helped and _is_affordable(weights, whole, effort, 150)):
            return
        training = Training(Optimizer(weights, batches[0], stiffness, rng), effort)
        _fit_windows(training, batches, rng)
        training.best = for_whole_runs(training.optimizer.weights, runs, states)
        training.optimizer.noise = _FIRST_NOISE
        training.optimizer.take_on(training.best, whole)
        training.iterate(12, validation)
        training.optimizer.gate_stiffness = 10
        errors.append(training.penalized_error)
        yield training


def _shapes(steps: int) -> tuple[list[Shape], list[Shape]]:
    """The usual first networks for so many training steps, and larger ones.

    Products suit flows and hysteresis, and corners suit limiters, so the gates differ too.
    """
    if steps < 2000:
        return [Shape(2, 2, 10), Shape(3, 2, 1e3)], [Shape(4, 2, 30), Shape(6, 2, 30)]
    usual, larger = [Shape(4, 6, 10), Shape(6, 6, 1e3)], [Shape(9, 6, 30), Shape(13, 6, 30)]
    return [Shape(4, 2, 10), *usual] if steps < AMPLE else usual, larger


def _fit_windows(training: Training, batches: Sequence[Batch], rng: np.random.Generator) -> None:
    """Take on longer windows and more units in turn.

    On a whole run a poor network drifts off, and its error then says little about its weights.
    """
    optimizer, units = training.optimizer, training.optimizer.weights.units
    training.iterate(9)
    for batch in batches[1:]:
        optimizer.restart(with_best_units(optimizer.rollout, units, rng))
        training.iterate(3)
        optimizer.take_on(optimizer.weights, batch)
        training.iterate(10)


def _grown(
    training: Training, validation: Batch, effort: Effort, rng: np.random.Generator
) -> Iterator[Weights]:
    """Add units or a state, whichever gained more when it was last tried, and fit again."""
    optimizer, errors = training.optimizer, [training.error]
    gains = {_with_more_units: np.inf, with_best_memory: np.inf}
    yield training.best
    while not effort.spent and (len(errors) < 5 or errors[-1] < 0.97 * errors[-5]):
        before, grow = optimizer.rollout, max(gains, key=gains.__getitem__)
        grows = _is_affordable(before.weights, before.batch, effort, 1.3 * _ITERATIONS)
        optimizer.noise = max(0.7 * optimizer.noise, _LAST_NOISE)
        optimizer.restart(grow(before, rng) if grows else before.weights)
        fitted = optimizer.rollout.error
        training.iterate(_ITERATIONS, validation)
        gains[grow] = (errors[-1] / training.error) * (fitted / (optimizer.rollout.error or 1))
        if training.error < errors[-1]:
            yield training.best
        errors.append(training.error)


def _with_more_units(rollout: Rollout, rng: np.random.Generator) -> Weights:
    return with_best_units(rollout, max(round(_GROWTH * rollout.weights.units), 3), rng)


def _is_affordable(weights: Weights, batch: Batch, effort: Effort, iterations: float) -> bool:
    enough_data = batch.steps >= _STEPS_PER_UNKNOWN * len(weights.flat)
    return enough_data and effort.affords(iterations * iteration_cost(weights, batch))
