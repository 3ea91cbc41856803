"""The route for linear and affine solvers: which bursts to take, and in what order."""

from dataclasses import replace

from ..scoring import Contest
from .context import Context, Finalist
from .linear import LinearLearner
from .responses import sample_responses
from .starts import run_starts, snapshot_bursts
from .stress import StressTest

_TOLERANCE, _MOST_RANK = 1e-7, 40


def realize(context: Context, *, certain: bool) -> list[Finalist]:
    """One finalist, or none if the solver diverged. In doubt, steps are left for regression."""
    excitation, experiment, share = context.excitation, context.experiment, context.share
    job = experiment.job
    given = excitation.states is not None
    steps = context.spendable - share.selection - share.starts
    if not certain or job.parameters.varies:
        steps = steps * 3 // 5
    selection = []
    if job.free_inputs or not given:
        unstarted = replace(excitation, states=None)
        selection += context.selection_bursts(unstarted, share.selection // (1 + given))
    if given:
        selection += context.selection_bursts(excitation, share.selection // 2)
    responses = sample_responses(context, steps // (1 + given), selection)
    if responses is None:
        return []
    learner = LinearLearner(
        experiment, responses, context.subspace(_TOLERANCE, _MOST_RANK), noisy=context.noise > 1e-12
    )
    yardstick, reduce = learner.yardstick, learner.yardstick.subspace.reduce

    records = [reduce(run) for run in context.selection]
    stress = StressTest(excitation, learner.training)
    contest, fit = learner.realize_inputs([r for r in records if r.burst.from_reference], stress)
    candidates = contest.candidates(fit)

    found = None
    if given:
        checks = [record for record in records if not record.burst.from_reference]
        found = learner.realize_starts(checks, context.spendable, fit.description, stress)
    elif share.starts:
        length = min(excitation.horizon, share.starts // 8)
        bursts = snapshot_bursts(excitation, "selection", responses.runs, 2, length)
        checks = run_starts(experiment, yardstick.subspace, bursts)
        # Steps that the inputs did not need serve the starts, unless regression may want them.
        spare = context.spendable // 2 if context.suffices(contest.scores[fit]) else 0
        spare = min(context.spendable, max(share.starts - 2 * length, spare))
        found = learner.realize_starts(checks, spare, fit.description, stress) if checks else None
    if found:
        contest, fit = found
        candidates += contest.candidates(fit)

    overall = Contest(yardstick, records)
    return [Finalist(fit, overall, overall.score(fit), bool(found), candidates)]
