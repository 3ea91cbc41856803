"""Where held-out runs are few, estimate the error from how far other good models differ."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import count, islice
from math import ceil

import numpy as np

from ..models.history.prior import DIVERGED
from ..models.stepping import rollout
from ..protocol import Array, DivergenceError
from ..sampling import Run
from .candidate import Candidate
from .experiments import Probe
from .experiments.examples import variation
from .experiments.excitation import draw, kind_of
from .experiments.steering import steer
from .request import Request
from .selection import Fit
from .trials import Trial, run_trials, worst_of

_FULL, _SMALL = 5, 3  # signals of each size
_MOST_RIVALS, _MOST_STEPS = 16, 8e5  # for all rollouts: about a second
_REFUTED = 5  # times the model's error on the test runs: such a rival is known to be the wrong one
_RUNAWAY = 10  # a rival that differs by more only shows its own fault


def can_disagree(request: Request, fit: Fit) -> bool:
    """Whether the model is nonlinear, and may meet inputs that the learner can make up or vary.

    Variations of only one or two of the user's signals go far beyond them, and would mislead.
    """
    varied = len(request.training_inputs) not in (1, 2) and not request.recorded
    nonlinear = request.method == "auto" and not fit.linear_over
    return varied and nonlinear and bool(request.free_inputs)


def with_spread(request: Request, probe: Probe, fit: Fit) -> Fit:
    """``fit`` with its ``spread``, unless it suffices or a selection run covers the horizon.

    The observations and the worst output count alike: slow components that no model pins down
    must not hide which of them predicts the outputs.
    """
    covered = max((run.length for run in fit.data.selection), default=0) >= probe.span
    if covered or fit.suffices or not can_disagree(request, fit):
        return fit
    if not (differences := disagreement(request, probe, fit)[0]).any():
        return fit
    observed, *outputs = np.maximum(differences, fit.score)
    return replace(fit, spread=float(np.sqrt(observed * max(outputs, default=observed))))


def disagreement(request: Request, probe: Probe, fit: Fit, tests: Sequence[Trial] = ()) -> Array:
    """An estimate of the errors that costs no solver step, shape ``(2, 1 + s)``.

    The rows are for inputs of full size and for small ones; each has the error in the observations,
    then in each output. Small inputs only serve the report, and are tried only beside ``tests``.

    A few short runs leave much of the state's range unseen. Models that follow them about equally
    well then part on long and varied inputs, and nothing tells which is right. Each rival's largest
    difference counts, less the root of how much worse it scored. The upper quartile of those is
    seldom under a third of the true error, and typically twice it.
    """
    with_small = bool(tests) and not request.training_inputs
    runs = _predicted_runs(request, probe, fit, _SMALL * with_small)
    try_on = partial(run_trials, norm=fit.data.norm, horizon=probe.horizon, own_basis=False)
    tested = [trial.run for trial in tests]
    own = max((trial.errors.max() for trial in tests), default=np.inf)
    differences, nothing = [], np.zeros((2, 1 + request.info.n_outputs))
    for rival in _some_rivals(fit, probe) if runs else ():
        refuted = (worst_of(try_on(rival, runs=tested)) or 0) > _REFUTED * own
        largest = np.zeros_like(nothing)
        for small, trial in zip(runs.values(), try_on(rival, runs=list(runs)), strict=True):
            largest[int(small)] = np.maximum(largest[int(small)], trial.errors)
        if not refuted and largest.max() < _RUNAWAY:
            differences.append(largest / np.sqrt(max(fit.rivals[rival] / fit.score, 1)))
    return np.quantile(differences, 0.75, axis=0) if differences else nothing


def _some_rivals(fit: Fit, probe: Probe) -> list[Candidate]:
    """As many as are affordable, evenly from the best to the worst."""
    ranked = sorted(fit.rivals, key=fit.rivals.__getitem__)
    most = min(int(_MOST_STEPS / ((_FULL + _SMALL) * _length(probe))), _MOST_RIVALS)
    return ranked[:: max(ceil(len(ranked) / most), 1)]


def _length(probe: Probe) -> int:
    """The horizon, unless that would leave steps for fewer than four rivals."""
    return min(probe.span, int(_MOST_STEPS / (4 * (_FULL + _SMALL))))


def _predicted_runs(request: Request, probe: Probe, fit: Fit, small: int) -> dict[Run, bool]:
    """What the chosen model makes of new inputs like the test's, and whether each is small."""
    rng, runs = request.rng("disagreement"), {}
    tested = (kind_of(request, "test", number) for number in count())
    kinds = [*islice((kind for kind in tested if kind != "small"), _FULL), *["small"] * small]
    for kind, point in zip(kinds, request.parameters.unseen(rng, len(kinds)), strict=True):
        if kind == "own":
            inputs = variation(rng, request.training_inputs, _length(probe), 1.0)
        else:
            inputs = draw(request, probe, kind, rng, _length(probe))
        burst = request.burst(request.clipped(steer(inputs, fit.data.limits, request.rest)), point)
        try:
            operators = fit.candidate.at(point)
            states, outputs = rollout(operators, burst.inputs, None, limit=DIVERGED, memory=False)
        except DivergenceError:  # the stress test has seen to that
            continue
        runs[Run(burst, states, np.zeros(states.shape[1]), outputs, seconds=0)] = kind == "small"
    return runs
