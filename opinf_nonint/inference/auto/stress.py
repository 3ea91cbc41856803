"""Try a candidate over the whole horizon on harsh inputs, which costs no simulator step."""

from collections.abc import Sequence

import numpy as np

from ...models.stepping import rollout
from ...protocol import DivergenceError
from ..excitation import Excitation
from ..scoring import Fit
from ..subspace import Record

_MOST_STEPS = 400_000
_HEADROOM = 30


class StressTest:
    """Passes a model that stays near the size of the ``training`` runs, allowing for growth."""

    def __init__(self, excitation: Excitation, training: Sequence[Record]) -> None:
        experiment = excitation.experiment
        job, rng = experiment.job, experiment.rng("stress")
        length = min(excitation.horizon, _MOST_STEPS // 2)
        count = int(np.clip(_MOST_STEPS // (2 * length), 1, 6))
        inputs = excitation.inputs("selection", rng, count, length)
        if not job.training_inputs:
            shape = job.info.n_inputs, max(1, length // 8)
            # White noise; and jumps between the ends of the range.
            inputs.append(job.inputs_at(rng.random(shape)))
            inputs += [
                np.where(
                    signal > (job.low + job.high)[:, None] / 2, job.high[:, None], job.low[:, None]
                )
                for signal in excitation.inputs("training", rng, 2, max(1, length // 4))
            ]
        points = job.parameters.points
        ends = [points[0], points[-1]]
        starts = [None if r.burst.from_reference else r.states[:, 0] for r in training]
        self._trials = [
            (signal, ends[i % 2], starts[i % len(starts)]) for i, signal in enumerate(inputs)
        ]
        # An integrator of an integrator grows with the square of time.
        growth = max(1, length / max(record.length for record in training)) ** 2
        self._bound = _HEADROOM * growth * max(np.abs(record.states).max() for record in training)

    def __call__(self, fit: Fit) -> bool:
        for inputs, point, start in self._trials:
            try:
                states, _ = rollout(fit.at(point), inputs, start, limit=1e100, memory=False)
            except DivergenceError:
                return False
            if np.abs(states).max() > self._bound:
                return False
        return True
