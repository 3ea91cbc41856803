"""A network's rollouts on a batch of segments, their error, and its derivatives."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg.blas import ssyrk

from ....protocol import Array
from ...norm import typical
from .weights import Weights

_ROWS_PER_UNKNOWN = 3  # of the sketch: with fewer it misses some curvature, and steps get short
_HUBER = 4.0  # times the median square error: where the loss turns from square to linear


@dataclass(frozen=True, eq=False)
class Segment:
    """A run, or a window of one, in scaled units and with time down the rows.

    Attributes:
        inputs: Shape ``(K, p)``.
        measurements: Shape ``(K + 1, m)``.
        context: It starts from ``x[0] = start context``.
    """

    inputs: Array
    measurements: Array
    weight: float
    context: Array


class Batch:
    """Segments packed as the kernels want them; ``rows`` has the rows of each.

    Without ``gains``, a rollout on them never sees the measurements.
    """

    def __init__(self, segments: Iterable[Segment]) -> None:
        self.segments = sorted(segments, key=lambda segment: -len(segment.inputs))
        self.lengths = lengths = np.array([len(segment.inputs) for segment in self.segments])
        going = np.searchsorted(-lengths, -np.arange(lengths[0]))
        self.edges = np.append(0, np.cumsum(going))
        self.steps = int(self.edges[-1])
        self.rows = [self.edges[:length] + index for index, length in enumerate(lengths)]
        self.inputs = self.packed([np.c_[s.inputs, np.ones(len(s.inputs))] for s in self.segments])
        self.measurements = self.packed([s.measurements[1:] for s in self.segments])
        weights = [np.full((len(s.inputs), 1), s.weight) for s in self.segments]
        self.weights = self.packed(weights) / np.float32(np.sqrt(self.steps))
        self._plain_weights = self.weights
        self.gains = np.empty((self.steps, 0, 0), np.float32)
        self.contexts = np.array([segment.context for segment in self.segments])

    @cached_property
    def pace(self) -> float:
        """The share of their size by which the measurements change in a step."""
        change = sum(np.sum(np.diff(s.measurements, axis=0) ** 2) for s in self.segments)
        return float(np.sqrt(change / (np.sum(self.measurements**2) or 1)))

    def robust(self, errors: Any) -> "Batch":
        """With weights that keep the worst ``errors`` of a rollout from spoiling the rest.

        A stretch far above the usual error counts less, as in reweighted least squares for a Huber
        loss. Once a segment has strayed farther than its measurements are from zero, the rest of
        it does not count at all: the derivatives there are huge, and point nowhere.
        """
        from scipy.ndimage import uniform_filter1d

        sizes = np.linalg.norm(np.nan_to_num(errors), axis=1).astype(float)
        strayed = sizes > 1 + np.linalg.norm(self.measurements, axis=1)
        squares = (sizes * self._plain_weights[:, 0]) ** 2
        local = self.packed([np.abs(uniform_filter1d(squares[r], 50))[:, None] for r in self.rows])
        counts = self.packed([np.cumsum(np.cumsum(strayed[r]))[:, None] <= 10 for r in self.rows])
        usual = np.median(local[counts > 0]) + 1e-30
        batch = copy(self)
        batch.weights = counts * self._plain_weights / (1 + local / (_HUBER * usual)) ** 0.25
        return batch

    def packed(self, arrays: list[Any]) -> Any:
        """One array ``(K, width)`` for each of ``segments``, as one."""
        result = np.empty((self.steps, arrays[0].shape[1]), np.float32)
        result[np.concatenate(self.rows)] = np.concatenate(arrays)
        return result


class Rollout:
    """``loss`` is ``|residuals|²``, the weighted mean square error; J is their Jacobian."""

    def __init__(self, weights: Weights, batch: Batch) -> None:
        from .kernels import forward

        self.weights, self.batch = weights, batch
        n, steps = weights.states, batch.steps
        self.v = np.empty((steps, weights.first.shape[1]), np.float32)
        self.v[:, n:] = batch.inputs
        self._sums = np.empty((steps, len(weights.first)), np.float32)
        self.units = np.empty((steps, weights.units), np.float32)
        self._out = np.empty((steps, len(weights.second)), np.float32)
        x = batch.contexts @ weights.start.T
        layers = map(_single, (weights.first.T, weights.softness, weights.second.T, weights.rate))
        results = self.v, self._sums, self.units, self._out
        forward(*layers, x, batch.edges, batch.measurements, batch.gains, *results)
        with np.errstate(all="ignore"):
            self.errors = self._out[:, n:] - batch.measurements
            self.residuals = self.errors * batch.weights
            loss = float(np.einsum("ij,ij->", self.residuals, self.residuals, dtype=float))
        self.loss = loss if np.isfinite(loss) else np.inf

    @property
    def error(self) -> float:
        """The typical root mean square of the weighted errors in a segment."""
        if np.isinf(self.loss):
            return np.inf
        squares, lengths = np.sum(self.residuals.astype(float) ** 2, axis=1), self.batch.lengths
        means = np.array([squares[rows].mean() for rows in self.batch.rows])
        return typical(np.sqrt(means * self.batch.steps), lengths)

    def pull_back(self, residuals: Any) -> Array:
        """``Jᵀ residuals``, ordered as ``Weights.flat``."""
        by_out, by_sums, by_softness, by_start = self.adjoints(residuals)
        parts = (
            by_sums.T @ self.v,
            by_out.T @ self.units,
            by_softness,
            by_start.T @ self.batch.contexts,
        )
        return np.concatenate([part.ravel() for part in parts])

    def adjoints(self, residuals: Any) -> tuple[Any, Any, Any, Array]:
        """Its factors for ``(d, y)`` and the sums at each step, the softness, and each x[0]."""
        from .kernels import backward

        weights, batch, n = self.weights, self.batch, self.weights.states
        by_out, by_sums = np.empty_like(self._out), np.empty_like(self._sums)
        by_out[:, n:] = residuals * batch.weights
        by_softness, by_start = np.zeros(weights.units, np.float32), np.zeros((len(batch.rows), n))
        layers = map(_single, (weights.first[:, :n], weights.second, weights.rate))
        results = by_out, by_sums, by_softness, by_start
        backward(*layers, batch.edges, batch.gains, self._slopes, *results)
        return results

    def gram(self, rng: np.random.Generator) -> Array:
        """The lower triangle of an unbiased estimate of ``JᵀJ``.

        The rows of J in each block of steps are summed with random signs, as in a CountSketch.
        Unlike a sample of the rows, that misses no rare event, such as a limiter's engaging.
        """
        from .kernels import sketch

        weights, batch, n = self.weights, self.batch, self.weights.states
        unknowns, outs = len(weights.flat), len(weights.second)
        block = int(np.clip(batch.steps / (_ROWS_PER_UNKNOWN * unknowns), 1, 64))
        ends = np.cumsum([-(-len(rows) // block) for rows in batch.rows])
        sketched = np.empty((ends[-1], unknowns), np.float32)
        layers = _single(weights.second), _single(weights.rate)
        by_starts = np.kron(np.eye(n), batch.contexts[:, np.newaxis])
        for rows, by_start, own in zip(
            batch.rows, by_starts, np.split(sketched, ends[:-1]), strict=True
        ):
            signs = 2 * rng.integers(2, size=(len(rows), outs - n), dtype=np.int8) - 1
            mix, slopes = _single(signs) * batch.weights[rows], self._slopes[rows]
            sensitivity = np.zeros((n, unknowns), np.float32)
            sensitivity[:, -weights.start.size :] = by_start
            along = batch.gains[rows], self.v[rows], self.units[rows], slopes, mix
            sketch(self._jacobians(slopes), *layers, *along, block, sensitivity, own)
        sketched[~np.isfinite(sketched.sum(axis=1))] = 0  # where a segment has strayed
        return ssyrk(1.0, sketched.T, lower=1).astype(float)

    def observed(self, noise: float) -> Batch:
        """The batch, with the gains of a weak observer along this rollout.

        Where memory does not fade, as with plastic drift, a free rollout keeps each error for
        good, and a few runs then decide every step of the fit. The observer lets old errors fade.
        It must be weak, or the network would lean on it, and might even be unstable without it.
        """
        from .kernels import kalman_gains

        batch, weights = copy(self.batch), self.weights
        most = (
            1.5 * noise * batch.pace
        )  # what it would correct in a step of an integrator, and more
        batch.gains = np.empty((*batch.measurements.shape, weights.states), np.float32)
        for rows in batch.rows:
            jacobians, gains = self._jacobians(self._slopes[rows]), batch.gains[rows]
            kalman_gains(jacobians, weights.rate, noise, most, gains)
            batch.gains[rows] = np.nan_to_num(gains, posinf=0, neginf=0)
        return batch

    def _jacobians(self, slopes: Any) -> Any:
        """The derivatives ``(K, n + m, n)`` of ``(d, y)`` by x, which are affine in the slopes."""
        by_slope, direct = self._jacobian_terms
        jacobians = (slopes[:, : len(by_slope)] @ by_slope).reshape(-1, *direct.shape)
        jacobians += direct
        return jacobians

    @cached_property
    def _jacobian_terms(self) -> tuple[Any, Any]:
        weights = self.weights
        sums, direct = np.split(weights.first[:, : weights.states], [2 * weights.units])
        by_slope = np.tile(weights.second.T, (2, 1))[:, :, np.newaxis] * sums[:, np.newaxis]
        return _single(by_slope.reshape(len(sums), -1)), _single(direct)

    @cached_property
    def _slopes(self) -> Any:
        from .kernels import fill_slopes

        slopes = np.empty((self.batch.steps, 3 * self.weights.units), np.float32)
        fill_slopes(self._sums, _single(self.weights.softness), slopes)
        return slopes


def _single(array: Any) -> Any:
    return np.ascontiguousarray(array, np.float32)
