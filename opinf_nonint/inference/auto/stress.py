"""Try a candidate on long and harsh inputs, which costs no simulator step."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from ...models.stepping import rollout
from ...protocol import Array, DivergenceError, Parameters
from ..excitation import Excitation
from ..scoring import Fit
from ..subspace import Record

_LONGEST = 100_000
_STEPS = 400_000
_HEADROOM = 30


class StressTest:
    """Passes a model that stays near the size of the ``training`` runs, allowing for growth."""

    def __init__(self, excitation: Excitation, training: Sequence[Record]) -> None:
        experiment = excitation.experiment
        job, rng = experiment.job, experiment.rng("stress")
        length = min(excitation.horizon, _LONGEST)
        starts = [r.states[:, 0] for r in training if not r.burst.from_reference]
        if job.training_inputs:
            inputs = excitation.inputs("training", rng, [length] * len(job.training_inputs))
        else:
            unit = [excitation.draw(kind, rng, length) for kind in ("fall", "rise")]
            unit.append(rng.random((job.info.n_inputs, length // 8 + 1)))
            for _ in range(np.clip(_STEPS // (4 * length) - 1, 1, 8)):
                rough = excitation.draw("rough", rng, length)
                unit += [excitation.draw(kind, rng, length) for kind in ("waves", "holds")]
                unit += [rough, np.round(rough)]
            inputs = [job.inputs_at(signal) for signal in unit]
        design = job.parameters
        points = cycle([design.points[0], design.points[-1], *design.unseen(rng, 3)])
        self._trials = list(zip(inputs, points, cycle(starts or [None])))
        brief = [signal[:, : length // 16 + 50] for signal in inputs]
        self._trials += zip(cycle(brief), points, starts)
        # An integrator of an integrator grows with the square of time.
        growth = max(1, length / max(record.length for record in training)) ** 2
        self._bound = _HEADROOM * growth * max(np.abs(record.states).max() for record in training)

    def __call__(self, fit: Fit) -> bool:
        return next(self._failures(fit), None) is None

    def counterexamples(self, fit: Fit, steps: int) -> list[tuple[Array, Parameters]]:
        """Inputs and parameters on which ``fit`` fails from the reference, within ``steps``."""
        chosen = []
        failures = [(u, point) for u, point, start in self._failures(fit) if start is None]
        for inputs, point in sorted(failures, key=lambda failure: failure[0].shape[1]):
            if inputs.shape[1] <= steps:
                chosen.append((inputs, point))
                steps -= inputs.shape[1]
        return chosen

    def _failures(self, fit: Fit) -> Iterator[tuple[Array, Parameters, Array | None]]:
        """Each failed trial, up to well after it fails."""
        for inputs, point, start in self._trials:
            try:
                states, _ = rollout(fit.at(point), inputs, start, limit=1e100, memory=False)
            except DivergenceError as error:
                yield inputs[:, : 2 * error.step + 50], point, start
            else:
                if np.abs(states).max() > self._bound:
                    yield inputs, point, start
