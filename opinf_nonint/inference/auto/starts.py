"""Bursts that teach and test prediction from a given observation."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...protocol import SimulatorError
from ...sampling.burst import Burst, Run
from ..excitation import Excitation, Purpose
from ..experiment import Experiment
from ..subspace import Record, Subspace

_REJECTED = (
    "The solver failed from a state whose observed components alone were set, so the model may "
    "not predict well from a given observation. If the failure was a passing one, learn again."
)


def snapshot_bursts(
    excitation: Excitation, purpose: Purpose, runs: Sequence[Run], count: int, length: int
) -> list[Burst]:
    """Bursts from observations met in ``runs``, with the hidden components at the reference."""
    experiment = excitation.experiment
    rng = experiment.rng(f"{purpose} starts")
    design = experiment.job.parameters
    points = design.unseen(rng, count)
    bursts = []
    for point, inputs in zip(
        points, excitation.inputs(purpose, rng, [length] * count), strict=True
    ):
        states = runs[int(rng.integers(len(runs)))].coordinates
        # Early instants are rarer, and more varied, than late ones.
        instant = int(np.ceil((states.shape[1] - 1) * rng.random() ** 2))
        bursts.append(experiment.burst(inputs, point, coordinates=states[:, instant].copy()))
    return bursts


def run_starts(experiment: Experiment, subspace: Subspace, bursts: Sequence[Burst]) -> list[Record]:
    """Those of ``bursts`` that the solver survives; none if it rejects such starts."""
    with tolerating_rejection(experiment):
        runs = experiment.campaign.run(bursts, "given starts")
        return [subspace.reduce(run) for run in runs if run is not None]
    return []


@contextmanager
def tolerating_rejection(experiment: Experiment) -> Iterator[None]:
    """A solver that fails from a partly set state can still be learned from its reference."""
    try:
        yield
    except SimulatorError as error:
        if type(error) is not SimulatorError:
            raise
        if not any(warning.startswith(_REJECTED) for warning in experiment.warnings):
            experiment.warnings.append(f"{_REJECTED} It said: {error}")
