"""The instants of the training runs at which a regressed model's equations are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from ....models.parametric import ParameterMap
from ....protocol import Array
from ....sampling import Run
from ...dataset import Dataset
from ...origins import origin_terms, output_gain
from ...parameters import ParameterDesign
from .layout import Indices, Layout

_INSTANTS, _MOST_VALUES = 60_000, 1e7  # a search keeps several sets of signals, each of 80 MB
_EQUATIONS = 18_000  # of one step: about ten for each column of the largest dictionary
_WINDOWS = (8, 32, 128)  # their lengths, in such equations
_AT_BENDS = 0.2  # the share of them that goes where a run bends most
_START_WEIGHT = 0.2  # the transient after a given start would otherwise dominate the fit


@dataclass(frozen=True, eq=False)
class Block:
    """Instants of one run: the signals, the change of ``(z, y)`` over the step that follows, and
    the value of each parameter term. One instant in ``thinning`` has an equation of its own."""

    run: Run
    instants: Indices
    signals: Array
    changes: Array
    terms: Array
    weight: float
    thinning: int

    def equations(self, rows: Array) -> Array:
        """Some of the one-step equations ``rows``, then the sums of all of them over windows.

        A rollout accumulates the slow part of the one-step error, and averages out the rest. The
        sums weigh the error likewise, which also keeps noise from biasing the fit. They need
        close instants, or the quick part would not average out in them. Windows overlap by half,
        and are cut off at the ends of the run.
        """
        count, piece = len(self.instants), _WINDOWS[0] * self.thinning // 2
        times = np.append(self.instants, self.run.length)
        knots = np.append(np.arange(0, count, piece), count)
        sums = np.add.reduceat(rows * np.diff(times), knots[:-1], axis=1)
        totals = np.pad(np.cumsum(sums, axis=1), ((0, 0), (1, 0)))
        parts = [rows[:, :: self.thinning]]
        for window in _WINDOWS:
            half, pieces = window // _WINDOWS[0], len(knots) - 1
            edges = np.arange(-half, pieces + 2 * half, half).clip(0, pieces)
            first, last = knots[edges[:-2]], knots[edges[2:]]
            means = (totals[:, edges[2:]] - totals[:, edges[:-2]]) / (times[last] - times[first])
            parts.append(means * ((last - first) / self.thinning))
        return self.weight * np.hstack(parts)


class Samples:
    """Of the long training runs of ``data``, and of its short ones from given starts.

    Attributes:
        long, blocks: The blocks of the long runs, and of all.
        persistence: For each of ``(z, y)``, its correlation with its next value.
        origins: ``(z, y)`` at the reference state, for each parameter term; ``(terms, n + s)``.
        output_gain: How y[0] follows a given z[0], shape ``(s, n)``.
    """

    def __init__(
        self, layout: Layout, design: ParameterDesign, terms: ParameterMap, data: Dataset
    ) -> None:
        self.layout, self.terms, self._origin = layout, terms, data.origin
        self.long = self._blocks(data.training, 1.0, 1.0)
        self.blocks = self.long + self._blocks(data.start_training, 0.25, _START_WEIGHT)
        energy = sum(np.sum(block.signals[: layout.measured] ** 2, axis=1) for block in self.long)
        change = sum(np.sum(block.changes**2, axis=1) for block in self.long)
        self.persistence = np.clip(1 - change / np.where(energy, 2 * energy, 1), 0, 1)
        self.origins, self.output_gain = origin_terms(design, terms, data), output_gain(data)

    def peaks(self, rows: Array) -> Array:
        """The largest size of each combination ``rows`` of the signals, on the long runs."""
        return np.max([np.abs(rows @ block.signals).max(axis=1) for block in self.long], axis=0)

    def _blocks(self, runs: Sequence[Run], share: float, weight: float) -> list[Block]:
        """With that ``share`` of the usual numbers of instants and equations."""
        total = sum(run.length for run in runs)
        affordable = np.clip(_MOST_VALUES / self.layout.size, _EQUATIONS, _INSTANTS)
        count = min(total, int(share * affordable))
        thinning, blocks = ceil(count / (share * _EQUATIONS)), []
        for run in runs:
            point, measured = run.burst.parameters, self.layout.measurements(run)
            instants = _instants(run, count * run.length // total + 1)
            signals = self.layout.signals(run, self._origin(point), instants)
            changes = measured[:, instants + 1] - measured[:, instants]
            terms = self.terms.weights(point)
            blocks.append(Block(run, instants, signals, changes, terms, weight, thinning))
        return blocks


def _instants(run: Run, count: int) -> Indices:
    """About ``count`` instants: most evenly spread, the others where the run bends most."""
    if run.length <= max(count, 3):
        return np.arange(run.length)
    bend = np.sqrt(np.linalg.norm(np.diff(run.coordinates, 2, axis=1), axis=0))
    bend = np.append(bend[0], bend)
    density = (1 - _AT_BENDS) / run.length + _AT_BENDS * bend / (bend.sum() or 1)
    return np.flatnonzero(np.diff(np.ceil(count * np.cumsum(density)), prepend=0))
