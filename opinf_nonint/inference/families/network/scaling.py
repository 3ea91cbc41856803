"""From a dataset to the scaled segments that a network is fitted to, and back to operators."""

import numpy as np
from scipy.linalg import solve

from ....models.operators import Operators
from ....protocol import Array
from ....sampling import Run
from ...candidate import Candidate
from ...dataset import Dataset
from ...origins import origin_terms, output_gain
from ...request import Request
from .rollout import Rollout, Segment
from .search import Segments
from .weights import Weights

_OUTPUTS, _COORDINATES = 6, 4  # that shape the latent state; the others are only read out of it
_COORDINATE_WEIGHT = 0.5  # beside an output: users mostly ask for those
_START_WEIGHT = 0.05  # the transient after a given start needs states that no other run does
_STARTED = 6  # the coordinates of a given start that reach the latent state
_MOST_STEPS = 150_000  # more would leave too few iterations


class Scaling:
    """A network takes the free inputs and the parameters, and gives mixtures of ``(z, y)``."""

    def __init__(self, request: Request, data: Dataset) -> None:
        self._request, self._data, self._free = request, data, request.free_inputs
        self._terms = request.parameters.terms_up_to(2)
        self._linear_terms = np.flatnonzero(np.array(self._terms.degrees) == 1)
        inputs = np.hstack([run.burst.inputs[self._free] for run in data.training])
        self._centre, self._spread = inputs.mean(axis=1), 1.5 * inputs.std(axis=1)
        self._spread[self._spread == 0] = 1
        self._unit = data.scale
        self._mixture = self._mixtures()
        started = any(
            not run.burst.from_reference for run in [*data.training, *data.start_training]
        )
        self._started = min(data.rank, _STARTED) * started
        self._origins = origin_terms(request.parameters, self._terms, data)
        self._runs: dict[Segment, Run] = {}

    def segments(self) -> Segments:
        data = self._data
        fitting = np.cumsum([run.length for run in data.training]) <= _MOST_STEPS
        long = [self._segment(run) for run in data.training[: max(fitting.sum(), 1)]]
        short = [self._segment(run, _START_WEIGHT) for run in data.start_training]
        rest = (self._request.rest[self._free] - self._centre) / self._spread
        validation = [self._segment(run) for run in data.selection]
        return Segments(long, short, validation, np.append(rest, np.zeros(len(self._linear_terms))))

    def candidate(self, rollout: Rollout) -> Candidate:
        """The model on ``(z, y, x)``, where only x feeds back, within a box around training."""
        data, weights, p = self._data, rollout.weights, self._request.info.n_inputs
        n, count, measured = weights.states, weights.units, len(self._unit)
        softness = np.maximum(np.abs(weights.softness), 1e-4)
        ramps, gates, linear = np.split(weights.first, [count, 2 * count])
        constant = np.eye(ramps.shape[1])[-1]
        changes = weights.rate[:, np.newaxis] * np.c_[linear[:n], weights.second[:n]]
        steps = np.vstack([self._readout(rollout), changes + np.eye(n, changes.shape[1])])
        affine, gain = np.split(steps, [len(constant)], axis=1)
        latent = rollout.v[:, :n]
        centre = np.append(np.zeros(measured), (latent.max(axis=0) + latent.min(axis=0)) / 2)
        reach = np.append(1e3 * self._unit, np.ptp(latent, axis=0))
        origins, start = self._starts(weights)
        terms = []
        for term, origin in enumerate(origins):
            step, ramp, gate = (
                self._unscaled(rows, term)
                for rows in (affine, ramps / softness[:, np.newaxis], gates + constant)
            )
            first = float(term == 0)
            terms.append(
                Operators.build(
                    rank=data.rank,
                    linear=step[:, : -1 - p],
                    input=step[:, -1 - p : -1],
                    constant=step[:, -1],
                    output=first * np.eye(measured - data.rank, measured + n, data.rank),
                    output_constant=first * data.norm.output_reference,
                    ramp_weight=ramp[:, :-1],
                    ramp_offset=ramp[:, -1],
                    gate_weight=gate[:, :-1],
                    gate_offset=gate[:, -1],
                    unit_gain=first * gain * softness,
                    lower=first * (centre - reach),
                    upper=first * (centre + reach),
                    origin=origin,
                    start=first * start,
                )
            )
        return Candidate(f"network of {n} latent states and {count} units", terms, self._terms)

    def _starts(self, weights: Weights) -> tuple[Array, Array]:
        """The ``origin`` of each parameter term, and ``start``, as in ``Operators``."""
        data, measured = self._data, len(self._unit)
        at_reference, by_offset = np.split(weights.start, [1 + len(self._linear_terms)], axis=1)
        origins = np.pad(self._origins, ((0, 0), (0, weights.states)))
        origins[[0, *self._linear_terms], measured:] = at_reference.T
        by_offset = np.pad(by_offset / data.state_size, ((0, 0), (0, data.rank - self._started)))
        return origins, np.vstack([output_gain(data), by_offset])

    def _mixtures(self) -> Array:
        """The rows that turn scaled ``(z, y)`` into the measurements: outputs first."""
        data, identity = self._data, np.eye(len(self._unit))
        outputs = identity[data.rank :][~data.norm.still]
        squares = sum((scaled := self._scaled(run)).T @ scaled for run in data.training)
        if len(outputs) > _OUTPUTS:
            principal = np.linalg.eigh(outputs @ squares @ outputs.T)[1][:, ::-1]
            outputs = principal[:, :_OUTPUTS].T @ outputs
        sizes = np.diag(squares)[: data.rank]
        leading = [i for i in np.argsort(-sizes)[:_COORDINATES] if sizes[i] >= 1e-5 * sizes.max()]
        return np.vstack([outputs, (_COORDINATE_WEIGHT if len(outputs) else 1) * identity[leading]])

    def _scaled(self, run: Run) -> Array:
        """``(z, y)`` with time down the rows."""
        return self._data.measurements(run).T / self._unit

    def _segment(self, run: Run, weight: float = 1.0) -> Segment:
        data, length = self._data, min(run.length, _MOST_STEPS)
        values = self._terms.weights(run.burst.parameters)[self._linear_terms]
        inputs = (run.burst.inputs[self._free, :length].T - self._centre) / self._spread
        measurements = self._scaled(run)[: length + 1] @ self._mixture.T
        offset = np.zeros(self._started)
        if not run.burst.from_reference:
            weights = self._terms.weights(run.burst.parameters)
            origin = weights @ self._origins[:, : self._started]
            offset = run.coordinates[: self._started, 0] - origin
        # Errors are relative to each run, so small ones count more; but not fully, as they are few.
        weight *= (np.mean(measurements[:, 0] ** 2) + 0.02) ** -0.3
        segment = Segment(
            np.c_[inputs, np.tile(values, (length, 1))],
            measurements,
            weight,
            np.r_[1, values, offset / data.state_size],
        )
        self._runs[segment] = run
        return segment

    def _readout(self, rollout: Rollout) -> Array:
        """The next ``(z, y)`` from ``(v, h)``; by least squares, where it was not measured."""
        weights, batch = rollout.weights, rollout.batch
        own = np.c_[weights.first[2 * weights.units :], weights.second][weights.states :]
        known = np.linalg.pinv(self._mixture) @ own
        features = (np.c_[rollout.v, rollout.units] * batch.weights).astype(float)
        wanted = batch.packed(
            [self._scaled(self._runs[s])[1 : len(s.inputs) + 1] for s in batch.segments]
        )
        gram = features.T @ features
        ridge = (1e-12 * np.trace(gram) + 1e-3 * rollout.loss) * np.eye(len(gram))
        missing = features.T @ (wanted * batch.weights) - gram @ known.T
        return (known + solve(gram + ridge, missing, assume_a="pos").T) * self._unit[:, np.newaxis]

    def _unscaled(self, rows: Array, term: int) -> Array:
        """Weights of the scaled ``v`` as those of ``(z, y, x, u, 1)``, in one ``term``."""
        measured, free = len(self._unit), len(self._free)
        n = rows.shape[1] - free - len(self._linear_terms) - 1
        states, inputs, parameters, constant = np.split(
            rows, np.cumsum([n, free, len(self._linear_terms)]), axis=1
        )
        result = np.zeros((len(rows), measured + n + self._request.info.n_inputs + 1))
        if term == 0:
            result[:, measured : measured + n] = states
            result[:, measured + n + np.array(self._free, dtype=int)] = inputs / self._spread
            result[:, -1] = constant[:, 0] - inputs @ (self._centre / self._spread)
        else:
            result[:, -1] = parameters @ (self._linear_terms == term)
        return result
