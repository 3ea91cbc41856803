"""Realize the responses to input steps and to given starts.

The responses at all parameter points are realized together, so they share their poles and
coordinates, and only the readout is interpolated.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from ....models.operators import Operators
from ....protocol import Array
from ....sampling import Run
from ...candidate import Candidate
from ...dataset import Dataset
from ...experiments.responses import free_responses, step_responses
from ...selection import Fit, Selection
from ...stress import StressTest
from ..family import Family, Stage
from .era import Hankel, Realization, grows, growth_rate

Assemble = Callable[[str, Realization], Candidate]


class Linear(Family):
    """Its signals are ``(z, y)`` at every parameter point, each scaled to a size of about one."""

    _fit: Fit | None = None

    def suits(self) -> bool:
        request = self.request
        return request.method == "auto" and request.lag != 0 and self.probe.nonlinearity < 1e-5

    def stages(self) -> Iterator[Stage]:
        yield step_responses, self.fit_inputs
        if self._fit:
            yield partial(free_responses, last=self._fit.suffices), self.fit_starts

    def fit_inputs(self, data: Dataset) -> Fit:
        """The response to the inputs, chosen on runs from the reference state."""
        steps, signals = self._steps(data), len(data.scale) * len(data.origins)
        self._stress = StressTest(self.request, self.probe, data)
        self._forced = Realization.empty(signals, len(steps[0]))
        assemble = partial(self._assemble, data, free=Realization.empty(signals, data.rank))
        # From a given start the model is not yet complete, so then the responses themselves judge.
        runs = [run for run in data.selection if run.burst.from_reference]
        runs = runs or [run for group in steps for run in group]
        if not runs:
            self._fit = self._on_all_runs(
                Fit(assemble("no response to inputs", self._forced), data)
            )
            return self._fit
        selection = Selection(self.request, data.norm, runs, self._stress)
        impulses = np.diff(_stack(data, steps), axis=2)
        if self.probe.drifts:
            impulses[:, 1:] -= impulses[:, :1]
        realizations = self._realize(selection, impulses, "realization", assemble)
        fit = selection.fit(data)
        self._forced, self._fit = realizations[fit.candidate], self._on_all_runs(fit)
        return self._fit

    def fit_starts(self, data: Dataset) -> Fit:
        """Add the response to a given start."""
        assert self._fit is not None
        n, runs = data.rank, data.start_training
        response = _stack(data, [runs[i : i + n] for i in range(0, len(runs), n)])
        resting = [[origin] for origin in data.origins.values()]
        if self.probe.drifts:
            resting = [group[:1] for group in self._steps(data)]
        response -= _stack(data, resting)[:, :, : runs[0].length + 1]

        def assemble(description: str, free: Realization) -> Candidate:
            free = replace(free, drive=free.drive / data.amplitudes)
            return self._assemble(data, description, self._forced, free)

        # Without the user's states, the stress test would only try the forced response again.
        stress = self._stress if self.probe.state_count or not self._fit.stable else None
        selection = Selection(self.request, data.norm, data.start_selection, stress)
        name = f"{self._fit.candidate.description}; response to a start"
        self._realize(selection, response, name, assemble)
        fit = self._on_all_runs(selection.fit(data))
        earlier = [replace(candidate, chosen=False) for candidate in self._fit.tried]
        return replace(fit, tried=[*earlier, *fit.tried], serves_starts=True)

    def _on_all_runs(self, fit: Fit) -> Fit:
        """``fit`` with its errors on all selection runs, whichever it was chosen on."""
        data = fit.data
        selection = Selection(self.request, data.norm, data.selection)
        selection.add(fit.candidate)
        overall = selection.fit(data)
        # The short probes may have missed a nonlinearity, and more runs may average out noise.
        exact = bool(overall.score <= np.clip(3 * data.noise, 1e-5, 1e-3))
        return replace(
            overall,
            tried=fit.tried,
            stable=fit.stable,
            suffices=overall.suffices or exact,
            linear_over=data.training[0].length
            if exact or (not self.probe.nonlinearity and overall.suffices)
            else 0,
        )

    def _steps(self, data: Dataset) -> list[list[Run]]:
        """The step responses, by parameter point."""
        each = self.probe.drifts + len(self.request.free_inputs)
        return [list(data.training[i * each : (i + 1) * each]) for i in range(len(data.origins))]

    def _realize(
        self, selection: Selection, response: Array, name: str, assemble: Assemble
    ) -> dict[Candidate, Realization]:
        """Add realizations of ``response`` at a ladder of orders to ``selection``."""
        tried = {}

        def add(realization: Realization, how: str = "") -> None:
            candidate = assemble(f"{name} of order {realization.order}{how}", realization)
            selection.add(candidate)
            tried[candidate] = realization

        add(Realization.empty(*response.shape[:2]))
        growing, noisy, best = grows(response), self.probe.noise > 1e-12, np.inf
        rate = growth_rate(response) if growing else 1.0
        for averaged in (True, False):
            hankel, how = (
                Hankel(response, averaged=averaged, rate=rate),
                "" if averaged else ", sampled",
            )
            for order in hankel.orders():
                raw = hankel.realize(order)
                stable = raw.stabilized()
                if stable is None or growing:
                    add(raw, how)
                if stable is not None:
                    add(stable, f"{how}, stabilized")
                if not selection.settled and (stable is not None or noisy):
                    add((stable or raw).refitted(response), f"{how}, refitted")
                # Once round-off is all that is left, higher orders fit it and extrapolate badly.
                before, best = best, min(selection.scores.values())
                if best > before / 3 and selection.settled:
                    break
            if selection.settled or noisy:
                break
        return tried

    def _assemble(
        self, data: Dataset, description: str, forced: Realization, free: Realization
    ) -> Candidate:
        request, n, drifts = self.request, data.rank, self.probe.drifts
        transition = block_diag(forced.transition, free.transition)
        drive = np.zeros((len(transition), request.info.n_inputs))
        moves = (request.far - request.rest)[request.free_inputs]
        drive[: forced.order, request.free_inputs] = forced.drive[:, int(drifts) :] / moves
        constant = -drive @ request.rest
        if drifts:
            constant[: forced.order] += forced.drive[:, 0]
        readouts = np.split(np.hstack([forced.readout, free.readout]), len(data.origins))
        operators, scale = [], data.scale[:, np.newaxis]
        for readout, origin in zip(readouts, data.origins.values(), strict=True):
            observe, output = np.split(readout * scale, [n])
            extend = np.vstack([observe, np.eye(len(transition))])
            at_origin = np.pad(origin.coordinates[:, 0], (0, len(transition)))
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
        return Candidate(
            description, request.parameters.interpolate(operators), request.parameters.terms
        )


def _stack(data: Dataset, groups: Sequence[Sequence[Run]]) -> Array:
    """Shape ``(signals, bursts per point, K + 1)``."""
    by_point = [
        np.stack([np.vstack([r.coordinates, r.outputs]) for r in g], axis=1) for g in groups
    ]
    return np.vstack([block / data.scale[:, np.newaxis, np.newaxis] for block in by_point])
