"""One model of the paper: sample and infer at each parameter point, then interpolate."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...models.operators import Operators
from ...protocol import LearningError
from ..parameters import Point
from ..scoring import Fit
from ..size import markovian_unknowns
from .operators import Bursts, Inference, round_off_error, with_window
from .sampling import Design, Sampler

_RUINED = 0.1
_MOST_CHOSEN_UNKNOWNS = 500


@dataclass(frozen=True, eq=False)
class WindowFit:
    """``round_off`` estimates the relative error that round-off alone left in the window."""

    fit: Fit
    condition: float
    round_off: float


def highest_degree(rank: int) -> int:
    """The highest degree, up to three, to consider where the user gave none."""
    return max(
        d for d in (1, 2, 3) if d == 1 or markovian_unknowns(rank, d, 0) <= _MOST_CHOSEN_UNKNOWNS
    )


def fit_window(sampler: Sampler, design: Design, method: str) -> WindowFit:
    parameters = design.job.parameters
    operators, conditions, errors = zip(
        *(_fit_at(sampler, design, method, point) for point in parameters.points), strict=True
    )
    terms = parameters.terms()
    description = f"{method}, rank {design.rank}, degree {design.degree}, lag {design.lag}"
    fit = Fit(description, parameters.interpolate(operators, terms), terms)
    return WindowFit(fit, max(conditions), max(errors))


def truncated(fit: Fit, lag: int) -> Fit:
    """``fit`` with only the first ``lag`` operators of its window."""
    terms = [
        replace(t, window_state=t.window_state[:lag], window_output=t.window_output[:lag])
        for t in fit.terms
    ]
    description = f"{fit.description.rpartition(' ')[0]} {lag}"
    return Fit(description, terms, fit.parameter_map)


def _fit_at(
    sampler: Sampler, design: Design, method: str, point: Point
) -> tuple[Operators, float, float]:
    experiment, job, n = sampler.experiment, design.job, design.rank
    sample = sampler.sample(design, point)
    baseline = sample.baseline
    drifts = job.rest.any() or baseline.states.any() or np.ptp(baseline.outputs, axis=1).any()
    used = [*range(n), *(n + i for i in job.free_inputs), *([n + job.info.n_inputs] * bool(drifts))]
    inference = Inference(design.degree, used, job.regularization or 0.0)
    markovian = inference.markovian(Bursts.of([*sample.bursts, *sample.queries], 1))
    origin = sampler.subspace.reduce(experiment.origin(point)).states[:, 0]
    markovian = replace(markovian, origin=origin)
    if design.lag == 0:
        return markovian, inference.condition, 0.0

    # The last step of a burst only serves to start the next one.
    steps = design.lag + 1 if method == "stagewise" else design.burst_length - 1
    bursts = Bursts.of(sample.bursts, steps)
    algorithm = inference.stagewise if method == "stagewise" else inference.batch
    infer = partial(algorithm, markovian, lag=design.lag)
    with np.errstate(all="ignore"):
        window = infer(bursts)
    error = round_off_error(infer, bursts, window, experiment.rng("round-off"))
    if error > _RUINED:
        raise LearningError(
            f"round-off grows with the lag until it swamps the memory operators: at lag "
            f"{design.lag} it changes them by {error:.0e}. Use designed starts, more bursts or a "
            "shorter lag"
        )
    return with_window(markovian, window), inference.condition, error
