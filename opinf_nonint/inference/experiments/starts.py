"""Short bursts from a given observation: extended re-projection at states that the solver met."""

from collections.abc import Sequence

import numpy as np

from ...sampling import Burst, Run
from ..dataset import Dataset
from .excitation import Purpose, draw, kind_of
from .probe import Probe
from .sampler import Sampler


def snapshot_starts(sampler: Sampler, probe: Probe) -> Dataset | None:
    """24 training runs and 4 twice as long for selection, if their share allows 8 steps each."""
    if sampler.request.recorded:
        runs = sampler.data.training
        return sampler.extended(
            start_training=_pieces(runs, 24, 0.7), start_selection=_pieces(runs, 4, 0.2)
        )
    length = min(probe.horizon, min(sampler.share.starts, sampler.spendable) // 32)
    if probe.states is not None or length < 8:
        return None
    bursts = snapshot_bursts(sampler, probe, "training", 24, length)
    checks = snapshot_bursts(sampler, probe, "selection", 4, min(probe.horizon, 2 * length))
    training, selection = run_starts(sampler, bursts), run_starts(sampler, checks)
    if 2 * len(training) < len(bursts) or not selection:
        return None
    return sampler.extended(start_training=training, start_selection=selection)


def snapshot_bursts(
    sampler: Sampler, probe: Probe, purpose: Purpose, count: int, length: int
) -> list[Burst]:
    """Bursts from observations of the training runs, with the hidden components at rest."""
    request, runs = sampler.request, sampler.training
    rng = request.rng(f"{purpose} starts")
    points = request.parameters.unseen(rng, count)
    bursts = []
    for number, point in enumerate(points):
        kind = kind_of(request, purpose, number % 6)
        inputs = draw(request, probe, kind, rng, length)
        states = runs[int(rng.integers(len(runs)))].coordinates
        # Early instants are rarer, and more varied, than late ones.
        instant = int(np.ceil((states.shape[1] - 1) * rng.random() ** 2))
        bursts.append(request.burst(inputs, point, coordinates=states[:, instant].copy()))
    return [sampler.steered(burst) for burst in bursts]


def run_starts(sampler: Sampler, bursts: Sequence[Burst]) -> list[Run]:
    """Those of ``bursts`` that the solver finishes, reduced."""
    runs = sampler.campaign.run(bursts, "given starts")
    return [sampler.data.subspace.reduce(run) for run in runs if run is not None]


def _pieces(runs: Sequence[Run], count: int, offset: float) -> list[Run]:
    """Short stretches of recorded runs. Their hidden components are not at rest, but typical."""
    pieces = []
    for number in range(count):
        run = runs[number % len(runs)]
        length = min(100, run.length // 2)
        first = int((number + offset) / count * (run.length - length))
        inputs, kept = run.burst.inputs[:, first : first + length], slice(first, first + length + 1)
        burst = Burst(inputs, start_coordinates=run.coordinates[:, first])
        pieces.append(run.at(kept, burst))
    return pieces
