"""Linear and affine solvers: realize their responses to input steps and to given starts.

The responses at all parameter points are realized together, so they share their poles and
coordinates, and only the readout is interpolated.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from ...models.operators import Operators
from ...protocol import Array
from ..experiment import Experiment
from ..scoring import Contest, Fit, Yardstick
from ..subspace import Record, Subspace
from .realization import Hankel, Realization, grows
from .responses import Responses
from .starts import run_starts
from .stress import StressTest

_SHORTEST_START = 12


class LinearLearner:
    """Signals are ``(z, y)`` at every parameter point, each scaled to a size of about one."""

    def __init__(
        self, experiment: Experiment, responses: Responses, subspace: Subspace, *, noisy: bool
    ) -> None:
        self.experiment, job = experiment, experiment.job
        records = {run: subspace.reduce(run) for run in responses.runs}
        self.training = list(records.values())
        self.yardstick = Yardstick.of(subspace, experiment.output_reference, self.training)
        self._noisy = noisy
        size = np.sqrt(np.mean([np.mean(r.states**2) for r in self.training]) * subspace.rank)
        self._scale = np.append(np.full(subspace.rank, size or 1.0), self.yardstick.output_scale)
        self._origins = [subspace.reduce(experiment.origin(p)) for p in job.parameters.points]
        self._terms = job.parameters.terms()
        self._drifts = responses.drifts
        self._steps = [[records[run] for run in group] for group in responses.steps]
        signals = len(self._scale) * len(self._origins)
        self._forced = Realization.empty(signals, len(self._steps[0]))
        self._free = Realization.empty(signals, subspace.rank)

    def realize_inputs(self, selection: Sequence[Record], vet: StressTest) -> tuple[Contest, Fit]:
        """Choose the response to the inputs on ``selection``, which starts at the reference."""
        records = selection or [record for group in self._steps for record in group]
        contest = Contest(self.yardstick, records or self.training, vet)
        if not records:
            return contest, self._fit("no response to inputs", self._forced, self._free)
        impulses = np.diff(self._stack(self._steps), axis=2)
        if self._drifts:
            impulses[:, 1:] -= impulses[:, :1]
        assemble = partial(self._fit, free=self._free)
        fit, self._forced = self._choose(contest, impulses, "realization", assemble)
        return contest, fit

    def realize_starts(
        self, checks: Sequence[Record], steps: int, name: str, vet: StressTest
    ) -> tuple[Contest, Fit] | None:
        """Add the response to a given start, chosen on ``checks``, in at most ``steps`` steps."""
        experiment, subspace = self.experiment, self.yardstick.subspace
        longest = self._steps[0][0].length if self._steps[0] else 2 * self.training[0].length
        length = min(max(longest, 40), steps // (subspace.rank * len(self._origins)))
        if self._drifts:
            length = min(length, longest)
        if length < _SHORTEST_START:
            return None
        amplitudes = subspace.safe_amplitudes(experiment.campaign.frame, self.training)
        rest = experiment.held(experiment.job.rest, length)
        bursts = [
            experiment.burst(
                rest, o.burst.parameters, coordinates=subspace.vectors @ (o.states[:, 0] + unit)
            )
            for o in self._origins
            for unit in np.diag(amplitudes)
        ]
        records = run_starts(experiment, subspace, bursts)
        if len(records) < len(bursts):
            return None
        n = subspace.rank
        response = self._stack([records[i : i + n] for i in range(0, len(bursts), n)])
        resting = [
            g[:1] if self._drifts else [o] for g, o in zip(self._steps, self._origins, strict=True)
        ]
        response -= self._stack(resting)[:, :, : length + 1]
        contest = Contest(self.yardstick, checks, vet)

        def assemble(description: str, free: Realization) -> Fit:
            free = replace(free, drive=free.drive / amplitudes)
            return self._fit(description, self._forced, free)

        return contest, self._choose(contest, response, f"{name}; response to a start", assemble)[0]

    def _stack(self, groups: Sequence[Sequence[Record]]) -> Array:
        """Shape ``(signals, bursts per point, K + 1)``."""
        by_point = [np.stack([np.vstack([r.states, r.outputs]) for r in g], axis=1) for g in groups]
        return np.vstack([block / self._scale[:, np.newaxis, np.newaxis] for block in by_point])

    def _choose(
        self,
        contest: Contest,
        response: Array,
        name: str,
        assemble: Callable[[str, Realization], Fit],
    ) -> tuple[Fit, Realization]:
        """The lowest order that does about as well as any."""
        tried = {}

        def enter(realization: Realization, how: str = "") -> None:
            fit = assemble(f"{name} of order {realization.order}{how}", realization)
            contest.enter(fit)
            tried[fit] = realization

        enter(Realization.empty(*response.shape[:2]))
        growing, best = grows(response), np.inf
        for averaged in (True, False):
            hankel, how = Hankel(response, averaged=averaged), "" if averaged else ", sampled"
            for order in hankel.orders():
                raw = hankel.realize(order)
                stable = raw.stabilized()
                if stable is None or growing:
                    enter(raw, how)
                if stable is not None:
                    enter(stable, f"{how}, stabilized")
                if not contest.settled and (stable is not None or self._noisy):
                    enter((stable or raw).refitted(response), f"{how}, refitted")
                # Once round-off is all that is left, higher orders fit it and extrapolate badly.
                before, best = best, min(contest.scores.values())
                if best > before / 3 and contest.settled:
                    break
            if contest.settled or self._noisy:
                break
        fit = contest.winner()
        return fit, tried[fit]

    def _fit(self, description: str, forced: Realization, free: Realization) -> Fit:
        job, n = self.experiment.job, self.yardstick.subspace.rank
        transition = block_diag(forced.transition, free.transition)
        drive = np.zeros((len(transition), job.info.n_inputs))
        moves = (job.far - job.rest)[job.free_inputs]
        drive[: forced.order, job.free_inputs] = forced.drive[:, int(self._drifts) :] / moves
        constant = -drive @ job.rest
        if self._drifts:
            constant[: forced.order] += forced.drive[:, 0]
        readouts = np.split(np.hstack([forced.readout, free.readout]), len(self._origins))
        operators = []
        for readout, origin in zip(readouts, self._origins, strict=True):
            observe, output = np.split(readout * self._scale[:, np.newaxis], [n])
            extend = np.vstack([observe, np.eye(len(transition))])
            at_origin = np.pad(origin.states[:, 0], (0, len(transition)))
            operators.append(
                Operators.build(
                    rank=n,
                    linear=np.pad(extend @ transition, ((0, 0), (n, 0))),
                    input=extend @ drive,
                    constant=extend @ constant + at_origin,
                    output=np.pad(output, ((0, 0), (n, 0))),
                    output_constant=origin.outputs[:, 0],
                    origin=at_origin,
                    start=np.pad(free.drive, ((forced.order, 0), (0, 0))),
                )
            )
        return Fit(description, job.parameters.interpolate(operators, self._terms), self._terms)
