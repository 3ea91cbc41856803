"""The default learner from start to end: probe, then realize or regress, whichever does better."""

from dataclasses import replace

from ...sampling.burst import Burst
from ..experiment import Experiment, Outcome
from ..probe import probe
from .allocation import allocate
from .context import Context, Finalist
from .linearity import measure_linearity
from .realizing import realize
from .regressing import regress
from .starts import snapshot_bursts

_NEARLY_LINEAR = 1e-5
_START_TESTS = 0.15


def learn(experiment: Experiment) -> Outcome:
    job = experiment.job
    share = allocate(job, experiment.remaining)
    found = probe(experiment, share.response, share.probe + 1)
    excitation, linearity = found.excitation, measure_linearity(found, share.probe)
    experiment.notes.append(linearity.describe())

    start_steps = (
        int(_START_TESTS * share.test) if share.starts and excitation.states is None else 0
    )
    least = 4 if job.parameters.varies else 2
    tests = excitation.bursts("test", share.test - start_steps, least=least, most=6)
    reserve = start_steps + sum(burst.inputs.shape[1] for burst in tests)
    context = Context(excitation, share, linearity.noise, found.drifts, reserve)

    finalists: list[Finalist] = []
    if linearity.defect < _NEARLY_LINEAR and job.lag != 0:
        finalists += realize(context, certain=linearity.defect == 0)
    if not finalists or not context.suffices(finalists[0].score):
        finalists.append(regress(context))
    best = min(finalists, key=lambda finalist: finalist.error)

    if best.contest.fragile:
        experiment.warnings.append(
            "No accurate model stayed bounded on harsh inputs at the ends of input_range. This one "
            "may diverge there; narrow the range, or raise the budget."
        )

    if best.fit.rank < (job.rank or 0):
        experiment.warnings.append(
            f"The observations span only {best.fit.rank} directions, so that is the model's rank."
        )

    start_tests: list[Burst] = []
    if best.knows_starts and start_steps:
        length = min(excitation.horizon, start_steps // 2)
        start_tests = snapshot_bursts(excitation, "test", context.training, 2, length)
    candidates = [
        replace(candidate, chosen=candidate.chosen and finalist is best)
        for finalist in finalists
        for candidate in finalist.candidates
    ]
    return Outcome(
        best.fit, best.contest.yardstick, excitation.horizon, tests, start_tests, candidates
    )
