"""The bursts from which a linear solver is realized."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...sampling.burst import Burst, Run
from .context import Context

_LONGEST = 200_000


@dataclass(frozen=True, eq=False)
class Responses:
    """For each parameter point: one run at rest, if the solver drifts, and one per free input."""

    steps: Sequence[Sequence[Run]]
    runs: Sequence[Run]  # those, and the runs from the user's initial states
    drifts: bool


def sample_responses(context: Context, steps: int, selection: Sequence[Burst]) -> Responses | None:
    """Spend at most ``steps``, and run ``selection``; ``None`` if a step response diverged."""
    excitation, experiment, drifts = context.excitation, context.experiment, context.drifts
    job, points = experiment.job, experiment.job.parameters.points
    longest = int(np.clip(2 * excitation.horizon, 400, _LONGEST))
    if excitation.pace.slow < excitation.horizon:
        longest = min(longest, max(400, int(12 * excitation.pace.slow)))
    levels = [job.rest] * drifts
    levels += [np.where(np.arange(len(job.far)) == i, job.far, job.rest) for i in job.free_inputs]
    from_states = []
    if excitation.states is not None:
        count = min(excitation.states.shape[1], steps // 40)
        length = min(excitation.horizon, steps // (count * (3 if levels else 1)))
        rest = experiment.held(job.rest, length)
        from_states = [
            experiment.burst(rest, points[i % len(points)], start=state)
            for i, state in enumerate(excitation.states.T[:count])
        ]
        steps -= count * length
    length = min(longest, steps // max(1, len(levels) * len(points)))
    bursts = [experiment.burst(experiment.held(u, length), p) for p in points for u in levels]
    runs = context.take([*bursts, *from_states], selection)
    stepped = [run for run in runs[: len(bursts)] if run is not None]
    if len(stepped) < len(bursts):
        return None
    groups = [stepped[i * len(levels) : (i + 1) * len(levels)] for i in range(len(points))]
    return Responses(groups, context.training, drifts)
