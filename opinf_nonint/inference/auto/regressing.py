"""The route for any solver: which bursts to take, and which models compete on them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...protocol import LearningError, SimulatorDivergedError
from ..paper.fitting import fit_window, highest_degree, truncated
from ..paper.sampling import DEGREE_PROBES, Design, Sampler
from ..scoring import Contest, Fit, Yardstick
from ..subspace import Record, Subspace, find_subspace, projection_errors
from .context import Context, Finalist
from .nonlinear import Regressor
from .starts import run_starts, snapshot_bursts, tolerating_rejection
from .stress import StressTest

_EFFORT, _START_EFFORT = 15.0, 4.0
_MOST_RANK, _SMALL_RANK = 24, 10
_MOST_STORED_VALUES = 7e7
_START_BURSTS, _START_CHECKS = 24, 4
_PAPER_SHARE, _PAPER_LAG = 0.05, 20


def regress(context: Context) -> Finalist:
    excitation, experiment = context.excitation, context.experiment
    start_steps = context.share.starts if excitation.states is None else 0
    start_steps = min(start_steps, context.spendable // 4)
    _train(context, start_steps + _paper_steps(context, _SMALL_RANK, 3))
    subspace = _subspace(context)
    long = [subspace.reduce(run) for run in context.training]
    yardstick = Yardstick.of(subspace, experiment.output_reference, long)
    records = [subspace.reduce(run) for run in context.selection]
    contest = Contest(yardstick, records, vet=StressTest(excitation, long))

    slowest = Regressor(excitation, contest, long, [], context.drifts).run(_EFFORT)
    starts = _fit_starts(context, yardstick, long, start_steps, slowest)
    windows = _paper_fits(context, subspace, long)
    for fit in [*windows, *starts]:
        contest.enter(fit)
    fit = contest.winner()
    score, candidates = contest.scores[fit], contest.candidates(fit)
    knows_starts = bool(starts) or fit in windows or excitation.states is not None
    if starts and fit not in windows and fit is not starts[0]:
        fit = fit.with_starts(starts[0])
    return Finalist(fit, contest, score, knows_starts, candidates)


def _train(context: Context, kept: int) -> None:
    """Take the training and selection runs with all but ``kept`` of the steps left."""
    excitation, experiment = context.excitation, context.experiment
    job, campaign = experiment.job, experiment.campaign
    selection = 0 if context.selection else context.share.selection
    values = min(job.info.n_observed, 128) + job.info.n_outputs + 20
    steps = min(context.spendable - kept - selection, int(_MOST_STORED_VALUES / values))
    points = len(job.parameters.points)
    if steps >= 40 * points or not context.training:
        states = 0 if excitation.states is None else excitation.states.shape[1]
        most = -(-int(np.clip(100_000 // excitation.horizon, max(64, states), 1000)) // points)
        least = min(max(4, states), max(1, steps // 20))
        if job.training_inputs:
            least, most = 1, max(len(job.training_inputs) - 2, min(len(job.training_inputs), 2))
            least, most = most * points, max(most, states)
        bursts = excitation.bursts("training", steps, least=least, most=most)
        # Once a realization stands in the frame, the frame must stay as it is.
        take = campaign.run if context.training else campaign.explore
        context.training += experiment.survivors(take(bursts, "training"), "training")
    if selection:
        context.select_on(excitation, selection)


def _subspace(context: Context) -> Subspace:
    """A few coordinates are kept however small they are; more only while they matter."""
    job, frame = context.experiment.job, context.experiment.campaign.frame
    noise = 2 * context.noise
    subspace = find_subspace(
        job, frame, context.training, tolerance=max(1e-9, noise), most=_MOST_RANK
    )
    if job.rank or job.tolerance:
        return subspace
    enough = int(np.argmax(projection_errors(subspace.singular_values) <= 1e-5))
    return subspace.leading(max(enough, _SMALL_RANK))


def _fit_starts(
    context: Context, yardstick: Yardstick, long: list[Record], steps: int, slowest: float
) -> list[Fit]:
    """The model for given starts, if the steps allow one.

    It is a model of its own: covering the transients after such a start would cost the model for
    the reference state a digit or two.
    """
    excitation, experiment = context.excitation, context.experiment
    steps = min(steps, context.spendable)
    length = min(excitation.horizon, steps // (_START_BURSTS + 2 * _START_CHECKS))
    if length < 8:
        return []
    bursts = snapshot_bursts(excitation, "training", context.training, _START_BURSTS, length)
    longer = min(excitation.horizon, 2 * length)
    checks = snapshot_bursts(excitation, "selection", context.training, _START_CHECKS, longer)
    short, checked = (
        run_starts(experiment, yardstick.subspace, group) for group in (bursts, checks)
    )
    if 2 * len(short) < len(bursts) or not checked:
        return []
    contest = Contest(yardstick, checked, vet=StressTest(excitation, [*checked, *short, *long]))
    Regressor(excitation, contest, long, short, context.drifts).run(_START_EFFORT, slowest)
    fit = contest.winner()
    if not contest.confirm(fit):
        return []
    return [replace(fit, description=f"{fit.description}, with given starts")]


def _paper_steps(context: Context, rank: int, degree: int) -> int:
    """What the paper's model would cost; zero if it cannot be had for a small share."""
    job = context.experiment.job
    if job.info.restart_only or job.training_inputs:
        return 0
    rank = job.rank or min(rank, job.info.n_observed)
    design = Design(job, rank, job.degree or degree, _PAPER_LAG if job.lag is None else job.lag)
    steps = design.steps * len(job.parameters.points) + DEGREE_PROBES
    return steps if steps * job.stride <= _PAPER_SHARE * context.experiment.budget else 0


def _paper_fits(context: Context, subspace: Subspace, long: list[Record]) -> list[Fit]:
    """Stagewise models. They can win where little is hidden and the solver is polynomial."""
    experiment, job, rank = context.experiment, context.experiment.job, subspace.rank
    if not 0 < _paper_steps(context, rank, highest_degree(rank)) <= context.spendable:
        return []
    sampler = Sampler(experiment, subspace, long)
    with suppress(LearningError, SimulatorDivergedError), tolerating_rejection(experiment):
        degree = job.degree or sampler.find_degree(highest_degree(rank))
        design = Design(job, rank, degree, _PAPER_LAG if job.lag is None else job.lag)
        fit = fit_window(sampler, design, "stagewise").fit
        return [truncated(fit, lag) for lag in sorted({0, design.lag})]
    return []
