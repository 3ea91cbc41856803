"""The paper's methods from start to end: basis, re-projection, inference, choice of the lag."""

from math import ceil

from ...protocol import LearningError
from ..experiment import Experiment, Outcome, require_budget
from ..job import Job
from ..probe import probe
from ..scoring import Contest, Yardstick
from ..size import markovian_unknowns, refuse_oversize
from ..stages import Stage
from ..subspace import find_subspace
from .fitting import fit_window, highest_degree, truncated
from .sampling import Design, Sampler

_RANK = 10
_TOLERANCE = 1e-6
_LAG = 60
_UNKNOWN_HORIZON = 100_000
_LONGEST_DEFAULT = 500_000
_WORRYING_ROUND_OFF = 1e-7
# Shares of the steps that re-projection leaves.
_PROBING, _BASIS, _SELECTION = 0.1, 0.5, 0.1


def _largest_design(job: Job) -> Design:
    """Re-projection at its dearest, before the rank and the degree are known."""
    rank = job.rank or min(job.info.n_observed, 3 * _RANK if job.tolerance else _RANK)
    return Design(job, rank, job.degree or highest_degree(rank), _lag(job))


def _lag(job: Job) -> int:
    if job.lag is None:
        return min(_LAG, max(0, (job.burst_length or _LAG + 2) - 2))
    if job.lag and (job.burst_length or job.lag + 2) < job.lag + 2:
        raise ValueError(f"burst_length must be at least lag + 2 = {job.lag + 2}")
    return job.lag


def _check_bursts(job: Job) -> None:
    if job.starts == "chained" and job.bursts and not job.regularization:
        least = markovian_unknowns(job.rank or 1, job.degree or 1, len(job.free_inputs)) - 1
        if job.bursts < least:
            raise LearningError(
                f"{job.bursts} chained bursts would leave the data rank-deficient, since their "
                f"first steps must determine {least} unknowns. Use more bursts, at least that many"
            )


def _free_steps(job: Job, steps: int) -> int:
    """What is left for the long runs.

    Re-projection is given a fixed share of the user's budget where that is enough, so that a
    refit with another rank or lag finds the same long runs in the store.
    """
    return steps - max(_largest_design(job).total_steps, steps // 6 if job.budget else 0)


def budget(job: Job, fixed: int) -> int:
    """The simulator steps that the job may spend, ``fixed`` of them on checks."""
    _check_bursts(job)
    points = len(job.parameters.points)
    needed = _largest_design(job).total_steps
    least = fixed + job.stride * (needed + 200 + 50 * points)
    require_budget(job, least, "lower the rank, degree or lag")
    horizon = max(job.horizon or _UNKNOWN_HORIZON, 100)
    long_runs = min(horizon * (2 * points + 6), _LONGEST_DEFAULT * ceil(points / 4))
    return job.budget or least + job.stride * long_runs


def stages(job: Job, steps: int) -> list[Stage]:
    design, points = _largest_design(job), len(job.parameters.points)
    needed = design.total_steps
    free = _free_steps(job, steps) * job.stride
    probing, basis = int(_PROBING * free), int(_BASIS * free)
    selection = int(_SELECTION * free) * (job.lag is None)
    return [
        Stage("probing", 1, probing, explores=True),
        Stage("basis", max(2, points), basis, explores=True),
        Stage("re-projection", (design.bursts + design.queries) * points, needed * job.stride),
        *([Stage("selection", 2, selection)] if selection else []),
        Stage("validation", 2, (steps - needed) * job.stride - probing - basis - selection),
    ]


def learn(experiment: Experiment) -> Outcome:
    job, campaign = experiment.job, experiment.campaign
    free = _free_steps(job, experiment.remaining)
    patience = _PROBING if job.horizon else 3 * _PROBING
    excitation = probe(experiment, int(patience * free)).excitation
    states = 0 if excitation.states is None else excitation.states.shape[1]
    steps = int(_BASIS * free)
    bursts = excitation.bursts(
        "training", steps, least=min(max(2, states), steps // 20), most=max(4, states)
    )
    runs = experiment.survivors(campaign.explore(bursts, "basis"), "basis")
    subspace = find_subspace(job, campaign.frame, runs, tolerance=_TOLERANCE, most=_RANK)
    if subspace.rank < (job.rank or 0):
        raise LearningError(
            f"the snapshots are rank-deficient: they span {subspace.rank} directions, so they "
            f"determine no basis of rank {job.rank}. Lower the rank, or lengthen the horizon"
        )
    explored = [subspace.reduce(run) for run in runs]
    yardstick = Yardstick.of(subspace, experiment.output_reference, explored)

    sampler = Sampler(experiment, subspace, explored)
    degree = job.degree or sampler.find_degree(highest_degree(subspace.rank))
    design = Design(job, subspace.rank, degree, _lag(job))
    refuse_oversize(job.info, job.method, design.rank, design.degree, design.lag)
    if (needed := design.total_steps + 40) > experiment.remaining:
        raise LearningError(
            f"the tolerance calls for rank {design.rank}, which needs a budget of at least "
            f"{campaign.steps_spent + needed * job.stride}; raise the budget or the tolerance"
        )
    found = fit_window(sampler, design, job.method)
    if found.round_off > _WORRYING_ROUND_OFF:
        experiment.warnings.append(
            f"Round-off grew with the lag, and leaves an error of about {found.round_off:.0e} in "
            "the memory operators. Use designed starts, more bursts or a shorter lag."
        )

    fit, candidates = found.fit, []
    if job.lag is None:
        steps = min(int(_SELECTION * free), experiment.remaining // 3)
        runs = experiment.survivors(
            campaign.run(excitation.bursts("selection", steps, least=2, most=2), "selection"),
            "selection",
        )
        contest = Contest(yardstick, [subspace.reduce(run) for run in runs])
        for lag in sorted({0, design.lag // 8, design.lag // 4, design.lag // 2, design.lag}):
            contest.enter(truncated(found.fit, lag))
        fit = contest.winner()
        candidates = contest.candidates(fit)
    steps = min(experiment.remaining, int((1 - _PROBING - _BASIS) * free))
    tests = excitation.bursts("test", steps, least=2, most=3)
    return Outcome(fit, yardstick, excitation.horizon, tests, (), candidates, found.condition)
