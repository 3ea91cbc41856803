"""Where test runs are few, estimate the error from how far other good models differ."""

import numpy as np

from ..models.history.prior import DIVERGED
from ..models.stepping import rollout
from ..protocol import Array, DivergenceError
from ..sampling import Run
from .experiments import Probe
from .experiments.excitation import draw, kind_of
from .experiments.steering import steer
from .request import Request
from .selection import Fit
from .trials import run_trials

_SIGNALS = (0, 1, 3, 4, 5)  # the numbers of the test's kinds that have full size
_MOST_RIVALS, _MOST_STEPS = 16, 5e5  # for all rollouts: about a second
_RUNAWAY = 10  # a rival that differs by more only shows its own fault


def disagreement(request: Request, probe: Probe, fit: Fit) -> Array:
    """An estimate of the error in the observations, then in each output. It costs no solver step.

    A few short runs leave much of the state's range unseen. Models that follow them about equally
    well then part on long and varied inputs, and nothing tells which is right. Each rival's largest
    difference counts, less the root of how much worse it scored. The upper quartile of those is
    seldom under a third of the true error, and typically twice it.
    """
    runs, ranked = (
        _predicted_runs(request, probe, fit),
        sorted(fit.rivals, key=fit.rivals.__getitem__),
    )
    count = min(int(_MOST_STEPS / (len(_SIGNALS) * _length(probe))), _MOST_RIVALS)
    differences = []
    for rival in ranked[:: -(-len(ranked) // count)] if runs and ranked else ():
        trials = run_trials(rival, fit.data.norm, runs, horizon=probe.horizon, own_basis=False)
        if (largest := np.max([trial.errors for trial in trials], axis=0)).max() < _RUNAWAY:
            differences.append(largest / np.sqrt(max(fit.rivals[rival] / fit.score, 1)))
    nothing = np.zeros(1 + request.info.n_outputs)
    return np.quantile(differences, 0.75, axis=0) if differences else nothing


def _length(probe: Probe) -> int:
    """The horizon, unless that would leave steps for fewer than four rivals."""
    return min(probe.span, int(_MOST_STEPS / (4 * len(_SIGNALS))))


def _predicted_runs(request: Request, probe: Probe, fit: Fit) -> list[Run]:
    """What the chosen model makes of new inputs like the test's."""
    rng, runs = request.rng("disagreement"), []
    for number, point in zip(_SIGNALS, request.parameters.unseen(rng, len(_SIGNALS)), strict=True):
        inputs = draw(request, probe, kind_of(request, "test", number), rng, _length(probe))
        burst = request.burst(request.clipped(steer(inputs, fit.data.limits, request.rest)), point)
        try:
            operators = fit.candidate.at(point)
            states, outputs = rollout(operators, burst.inputs, None, limit=DIVERGED, memory=False)
        except DivergenceError:  # the stress test has seen to that
            continue
        runs.append(Run(burst, states, np.zeros(states.shape[1]), outputs, seconds=0))
    return runs
