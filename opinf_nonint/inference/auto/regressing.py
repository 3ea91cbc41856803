"""The route for any solver: which bursts to take, and which models compete on them."""

from contextlib import suppress
from dataclasses import replace
from operator import attrgetter

import numpy as np

from ...protocol import LearningError, SimulatorDivergedError
from ...sampling.frame import MOST_DIRECTIONS
from ..excitation import share_of
from ..experiment import Experiment
from ..paper.fitting import fit_window, highest_degree, truncated
from ..paper.sampling import Design, Sampler
from ..scoring import Contest, Fit, Yardstick
from ..subspace import Record, Subspace
from .context import Context, Finalist
from .effort import Effort
from .nonlinear import Regressor
from .search import Result
from .starts import run_starts, snapshot_bursts, tolerating_rejection
from .stress import StressTest

_EFFORT, _REPAIR_EFFORT, _START_EFFORT = 20.0, 5.0, 3.0
_REPAIR_SHARE = 0.06
_TOLERANCE, _MOST_RANK = 1e-5, 24
_MOST_STORED_VALUES = 7e7
_START_BURSTS, _START_CHECKS = 24, 4
_PAPER_SHARE, _PAPER_RANK, _PAPER_LAG = 0.05, 12, 20


def regress(context: Context) -> Finalist:
    excitation, experiment = context.excitation, context.experiment
    start_steps = context.share.starts if excitation.states is None else 0
    start_steps = min(start_steps, context.spendable // 4)
    repair_steps = 0 if experiment.job.training_inputs else int(_REPAIR_SHARE * context.spendable)
    _train(context, start_steps + repair_steps + _paper_allowance(experiment))
    subspace = context.subspace(_TOLERANCE, _MOST_RANK)
    long = [subspace.reduce(run) for run in context.training]
    yardstick = Yardstick.of(subspace, experiment.output_reference, long)
    records = [subspace.reduce(run) for run in context.selection]
    stress = StressTest(excitation, long)
    contest = Contest(yardstick, records, vet=stress)

    regressor = Regressor(excitation, contest, long, [], context.drifts)
    best = regressor.run(_EFFORT)
    steps = min(2 * repair_steps, context.spendable - start_steps)
    regressor, best = _repair(regressor, best, stress, steps)
    long = list(regressor.long)
    starts = _fit_starts(context, yardstick, long, start_steps, best)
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
    excitation, job = context.excitation, context.experiment.job
    selection = (
        [] if context.selection else context.selection_bursts(excitation, context.share.selection)
    )
    values = min(job.info.n_observed, MOST_DIRECTIONS) + job.info.n_outputs + 20
    steps = context.spendable - kept - sum(burst.inputs.shape[1] for burst in selection)
    steps = min(steps, int(_MOST_STORED_VALUES / values))
    points = len(job.parameters.points)
    if steps < 40 * points and context.training:
        return
    states = 0 if excitation.states is None else excitation.states.shape[1]
    if job.training_inputs:
        signals = len(share_of(job.training_inputs, "training"))
        least, most = signals * points, max(signals, states)
    else:
        least = max(4, states)
        most = -(-int(np.clip(100_000 // excitation.horizon, max(64, states), 1000)) // points)
    least = min(least, max(1, steps // 20))
    training = excitation.bursts("training", steps, least=least, most=most, spend_all=True)
    context.take(training, selection)


def _repair(
    regressor: Regressor, best: Result, stress: StressTest, steps: int
) -> tuple[Regressor, Result]:
    """If a far better model failed the stress test, show it what the solver does there."""
    experiment, contest = regressor.excitation.experiment, regressor.contest
    rejected = contest.rejected_below(best.score / 2)
    if rejected is None or not (trials := stress.counterexamples(rejected, steps)):
        return regressor, best
    runs = experiment.campaign.run([experiment.burst(*trial) for trial in trials], "training")
    experiment.campaign.announce("fitting")
    added = [contest.yardstick.subspace.reduce(run) for run in runs if run is not None]
    wiser = replace(regressor, long=[*regressor.long, *added], effort=Effort())
    repaired = wiser.follow(regressor.results[rejected], _REPAIR_EFFORT)
    return wiser, min(best, repaired, key=attrgetter("score"))


def _fit_starts(
    context: Context, yardstick: Yardstick, long: list[Record], steps: int, model: Result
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
    experiment.campaign.announce("fitting")
    contest = Contest(yardstick, checked, vet=StressTest(excitation, [*checked, *short, *long]))
    Regressor(excitation, contest, long, short, context.drifts).follow(model, _START_EFFORT)
    fit = contest.winner()
    if not contest.confirm(fit):
        return []
    return [replace(fit, description=f"{fit.description}, with given starts")]


def _paper_allowance(experiment: Experiment) -> int:
    """The steps kept for the paper's models; none if they would take more than a small share.

    It does not depend on the fitting options, so that a refit finds the same training runs.
    """
    job = experiment.job
    steps = Design(job, min(_PAPER_RANK, job.info.n_observed), 3, _PAPER_LAG).total_steps
    return steps if steps * job.stride <= _PAPER_SHARE * experiment.budget else 0


def _paper_fits(context: Context, subspace: Subspace, long: list[Record]) -> list[Fit]:
    """Stagewise models. They can win where little is hidden and the solver is polynomial."""
    experiment, job, rank = context.experiment, context.experiment.job, subspace.rank
    lag = _PAPER_LAG if job.lag is None else job.lag
    design = Design(job, rank, job.degree or highest_degree(rank), lag)
    affordable = min(context.spendable, _PAPER_SHARE * experiment.budget / job.stride)
    if job.info.restart_only or job.training_inputs or design.total_steps > affordable:
        return []
    sampler = Sampler(experiment, subspace, long)
    with suppress(LearningError, SimulatorDivergedError), tolerating_rejection(experiment):
        design = replace(design, degree=job.degree or sampler.find_degree(design.degree))
        fit = fit_window(sampler, design, "stagewise").fit
        return [truncated(fit, lag) for lag in sorted({0, design.lag})]
    return []
