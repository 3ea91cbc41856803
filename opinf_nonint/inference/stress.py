"""Try a candidate on long and harsh inputs, which costs no simulator step."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from ..models.history.prior import DIVERGED
from ..models.stepping import Stepper, first_state, rollout
from ..protocol import Array, DivergenceError, Parameters
from ..sampling import Burst, Run
from .candidate import Candidate
from .dataset import Dataset
from .experiments import Probe
from .experiments.excitation import harsh_inputs
from .experiments.signals import held
from .experiments.steering import steer
from .request import Request

_LONGEST = 100_000  # steps of one trial


class StressTest:
    """Passes a model that stays within ``headroom`` times the size of the training runs.

    It also sets out from the starts of the training runs, and from those of ``started``.
    """

    def __init__(
        self,
        request: Request,
        probe: Probe,
        data: Dataset,
        started: Sequence[Run] = (),
        headroom: float = 30,
    ) -> None:
        self._request = request
        rng, design, runs = request.rng("stress"), request.parameters, [*started, *data.training]
        length = min(probe.horizon, _LONGEST)
        inputs = [
            steer(u, data.limits, request.rest) for u in harsh_inputs(request, probe, rng, length)
        ]
        points = cycle([design.points[0], design.points[-1], *design.unseen(rng, 3)])
        starts = [run.coordinates[:, 0] for run in runs if not run.burst.from_reference]
        self._trials = list(zip(inputs, points, cycle(starts or [None])))
        brief = [signal[:, : length // 16 + 50] for signal in inputs]
        self._trials += zip(cycle(brief), points, starts)
        # An integrator of an integrator grows with the square of time.
        growth = max(1, length / max(run.length for run in runs)) ** 2
        self._bound = headroom * growth * max(np.abs(run.coordinates).max() for run in runs)

    def __call__(self, candidate: Candidate) -> bool:
        return next(self._failures(candidate), None) is None

    def counterexamples(self, candidate: Candidate) -> list[Burst]:
        """The bursts from the reference state on which ``candidate`` fails, shortest first."""
        request, failures = self._request, self._failures(candidate)
        bursts = [
            request.burst(request.clipped(u), point)
            for u, point, start in failures
            if start is None
        ]
        return sorted(bursts, key=lambda burst: burst.simulator_steps)

    def _failures(self, candidate: Candidate) -> Iterator[tuple[Array, Parameters, Array | None]]:
        """Each failed trial, up to well after it fails."""
        steppers: dict[tuple[float, ...], Stepper] = {}
        for inputs, point, start in self._trials:
            if (key := tuple(point.values())) not in steppers:
                steppers[key] = Stepper(candidate.at(point), reused=True)
            operators = steppers[key].operators
            run = steppers[key].run(first_state(operators, start), inputs, operators.rank, DIVERGED)
            if run.diverged is not None:
                yield inputs[:, : 2 * run.diverged + 50], point, start
            elif np.abs(run.states).max() > self._bound:
                yield inputs, point, start


def settles_within(
    request: Request, candidate: Candidate, run: Run, steps: int, horizon: int
) -> bool:
    """Whether the model gets in ``steps`` about as far as ever, with the inputs held at either end.

    It sets out as ``run`` does.
    """
    start = None if run.burst.from_reference else run.coordinates[:, 0]
    operators = candidate.at(run.burst.parameters, started=start is not None)
    for level in (request.low, request.high):
        inputs = held(level, min(horizon, max(4 * steps, _LONGEST)))
        try:
            states, outputs = rollout(operators, inputs, start, limit=DIVERGED, memory=False)
        except DivergenceError:
            return False
        moved = np.vstack([np.linalg.norm(states, axis=0), np.abs(outputs - outputs[:, :1])])
        round_off = 1e-12 * np.abs(outputs).max(initial=0)
        if (moved.max(axis=1) > 1.2 * moved[:, : steps + 1].max(axis=1) + round_off).any():
            return False
    return True
