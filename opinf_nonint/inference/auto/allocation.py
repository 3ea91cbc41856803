"""How the default learner divides its budget. Shares are of the model's steps."""

from dataclasses import dataclass

import numpy as np

from ..experiment import require_budget
from ..job import Job
from ..stages import Stage

_PROBE = 0.008  # for each of four probes
_HORIZON_SEARCH = 0.12
_SELECTION = 0.12
_STARTS = 0.08
_TEST = 0.2


@dataclass(frozen=True)
class Allocation:
    """Training takes what the others leave; the selection runs are taken along with it."""

    probe: int
    response: int
    selection: int
    starts: int
    test: int


def allocate(job: Job, steps: int) -> Allocation:
    probe = min(int(_PROBE * steps), max(job.horizon or steps, 100))
    return Allocation(
        probe=probe,
        response=max(probe, 32) if job.horizon else int(_HORIZON_SEARCH * steps),
        selection=int(_SELECTION * steps),
        starts=0 if job.info.restart_only else int(_STARTS * steps),
        test=int(_TEST * steps),
    )


def budget(job: Job, fixed: int) -> int:
    """The simulator steps that the job may spend, ``fixed`` of them on checks."""
    points = len(job.parameters.points)
    excited = len(job.free_inputs) + 1
    if job.initial_states is not None or not job.free_inputs:
        excited += job.rank or min(job.info.n_observed, 20)
    least = fixed + job.stride * (300 + 50 * excited * points)
    require_budget(job, least, "lower the stride or the number of parameter points")
    horizon = job.horizon or max((s.shape[1] for s in job.training_inputs), default=5_000)
    usual = max(int(np.clip(40 * horizon * job.stride, 20_000, 600_000)), 5_000 * job.stride)
    return job.budget or max(usual * (points + 1) // 2, 2 * least)


def stages(job: Job, steps: int) -> list[Stage]:
    share, points = allocate(job, steps), len(job.parameters.points)
    others = [
        ("probing", 3 + points, share.response + 3 * share.probe),
        ("given starts", 20 * bool(share.starts), share.starts),
        ("validation", 6, share.test),
    ]
    rest = steps - sum(count for _, _, count in others)
    others.insert(1, ("training", max(4, len(job.free_inputs) + 1) * points + 4, rest))
    return [
        Stage(name, bursts, count * job.stride, name in ("probing", "training"))
        for name, bursts, count in others
        if count
    ]
