"""How well a model predicts from a history in the middle of a run, and how long that must be."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..models.history import Estimator
from ..models.history.prior import DIVERGED
from ..models.stepping import Stepper, first_state
from ..protocol import Array
from ..sampling import Run
from .candidate import Candidate
from .norm import Norm

_LENGTHS = (3, 12, 50, 200, 800, 3200)  # steps of history that are tried, in turn
_AHEAD = 300  # steps that are predicted from each history
_RUNS = 2  # the longest are used
_PLACES = (0.55, 0.8)  # where in a run the predictions begin
_NEAR = 2  # times the least error
_EXACT = 1e-6  # an error that no longer history need improve on
_WORK = 6e9  # multiply-adds for all trials, about a second; a clock would not be repeatable
_OVERHEAD = 300  # multiply-adds that take as long as the bookkeeping of one step
_ITERATIONS = 4  # Jacobians in a usual fit of a nonlinear model


class HistoryError(NamedTuple):
    """The error of predictions from a history of ``steps`` steps, read without noise."""

    error: float
    steps: int


def history_error(
    candidate: Candidate, norm: Norm, input_range: tuple[Array, Array], runs: Sequence[Run]
) -> HistoryError | None:
    """The shortest history that predicts nearly as well as any that was tried, and its error.

    The error is that of the observations or of the worst output, whichever is larger, relative to
    the size of the whole runs. Longer histories are tried until one does about as well as a
    prediction from the start of the run, or the time is spent. ``None`` if the runs are too short.

    Args:
        runs: Held-out runs, in reduced coordinates.
    """
    longest = sorted(runs, key=lambda run: run.length, reverse=True)[:_RUNS]
    usable = [run for run in longest if _PLACES[0] * run.length >= _LENGTHS[0]]
    if not usable:
        return None
    trials = [
        _Trial(candidate, norm, run, sizes)
        for run, sizes in zip(usable, norm.sizes(usable), strict=True)
    ]
    estimators: dict[tuple[float, ...], Estimator] = {}  # shared, for a prior is costly
    for trial in trials:
        estimators.setdefault(trial.point, trial.estimator(input_range))
    from_start = np.max([trial.from_start for trial in trials], axis=0)
    errors: dict[int, Array] = {}
    work = 0.0
    for steps in _LENGTHS:
        work += sum(_work(estimators[trial.point], steps) for trial in trials)
        if errors and (work > _WORK or steps > trials[0].places[0]):
            break
        able = [trial for trial in trials if steps <= trial.places[0]]
        errors[steps] = np.max([t.from_history(estimators[t.point], steps) for t in able], axis=0)
        if _is_near(errors[steps], from_start):
            break
    best = min(errors.values(), key=lambda own: np.log(own + _EXACT).sum())
    steps = next(steps for steps, own in errors.items() if _is_near(own, best))
    return HistoryError(float(errors[steps].max()), steps)


def _work(estimator: Estimator, steps: int) -> float:
    """The multiply-adds of one trial with so much history, roughly."""
    smoother = estimator.from_reference
    operators, directions = smoother.stepper.operators, smoother.prior.directions
    step = _OVERHEAD + sum(map(np.count_nonzero, operators.arrays().values()))
    jacobians = 1 if operators.is_linear else _ITERATIONS * len(_PLACES)
    return jacobians * directions * steps * (step + 4 * directions * operators.rank)


def _is_near(errors: Array, others: Array) -> bool:
    """Each counts alone, or what the basis misses would hide an output's error."""
    return bool((errors <= np.maximum(_NEAR * others, _EXACT)).all())


class _Trial:
    """Predictions from places in one run. Errors are of the observations, then each output."""

    def __init__(self, candidate: Candidate, norm: Norm, run: Run, sizes: Array) -> None:
        self._norm, self._run, steps = norm, run, run.length
        self.places = [int((norm.warm_up + (1 - norm.warm_up) * at) * steps) for at in _PLACES]
        self._spans = [slice(place, min(place + _AHEAD, steps) + 1) for place in self.places]
        self._sizes = sizes
        point = run.burst.parameters
        self.point = tuple(point.values())
        self._steppers = [
            Stepper(candidate.at(point, started=s), reused=True) for s in (False, True)
        ]
        own = self._steppers[not run.burst.from_reference]
        start = None if run.burst.from_reference else run.coordinates[:, 0]
        state = first_state(own.operators, start)
        whole = own.run(state, run.burst.inputs, len(norm.metric), DIVERGED)
        # A prediction that diverges sets no standard that a history could meet.
        self.from_start, self._state_error = np.zeros_like(self._sizes), 0.0
        if whole.diverged is None:
            parts = [(whole.states[:, span], whole.outputs[:, span]) for span in self._spans]
            self.from_start = self._error(parts)
            gap = norm.gaps(run, whole.states, whole.outputs)[0].mean()
            self._state_error = float(np.sqrt(gap / sizes[0]))

    def estimator(self, input_range: tuple[Array, Array]) -> Estimator:
        metric, horizon = self._norm.metric, self._run.length
        return Estimator(self._steppers, metric, input_range, horizon, self._state_error)

    def from_history(self, estimator: Estimator, steps: int) -> Array:
        inputs, readings, parts = self._run.burst.inputs, self._run.coordinates, []
        for span in self._spans:
            now = span.start
            past = inputs[:, now - steps : now], readings[:, now - steps : now + 1]
            stepper, state, *_ = estimator.estimate(*past)
            ahead = stepper.run(state, inputs[:, now : span.stop - 1], len(readings), DIVERGED)
            if ahead.diverged is not None:
                return np.full_like(self._sizes, np.inf)
            parts.append((ahead.states, ahead.outputs))
        return self._error(parts)

    def _error(self, parts: Sequence[tuple[Array, Array]]) -> Array:
        """Of the reduced coordinates and outputs that were predicted for each span."""
        norm, run, instants = self._norm, self._run, np.r_[tuple(self._spans)]
        states, outputs = map(np.hstack, zip(*parts, strict=True))
        cut = run.at(instants, run.burst)
        gaps = norm.gaps(cut, states, outputs).mean(axis=1)
        gaps[0] += np.mean(cut.residual**2)
        return np.sqrt(gaps / self._sizes)
