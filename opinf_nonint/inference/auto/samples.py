"""The instants of the training runs at which a regressed model's equations are fitted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...models.parametric import ParameterMap
from ...protocol import Array, Parameters
from ..subspace import Record
from .layout import Indices, Layout

_INSTANTS = 18_000
_AT_BENDS = 0.2
_START_WEIGHT = 0.2
_WINDOWS = (8, 64, 256)


@dataclass(frozen=True, eq=False)
class Block:
    """Instants of one run: the signals, the change of ``(z, y)`` over the step that follows, and
    the value of each parameter term."""

    record: Record
    instants: Indices
    signals: Array
    changes: Array
    terms: Array
    weight: float

    def equations(self, rows: Array) -> Array:
        """The one-step equations ``rows``, then their sums over windows of several instants.

        A rollout accumulates the slow part of the one-step error, and averages out the rest. The
        sums weigh the error likewise, which also keeps noise from biasing the fit.
        """
        gaps = np.diff(self.instants, append=self.record.length)
        totals = np.cumsum(rows * gaps, axis=1)
        parts = [rows]
        for window in _WINDOWS:
            edges = np.arange(0, len(gaps), window // 2)
            first, last = edges[:-2], edges[2:]
            spans = self.instants[last] - self.instants[first]
            parts.append((totals[:, last] - totals[:, first]) * (window / spans))
        return self.weight * np.hstack(parts)


class Samples:
    """Of the ``long`` training runs, and of ``short`` ones from given starts.

    Attributes:
        long, blocks: The blocks of the long runs, and of all.
        persistence: For each of ``(z, y)``, its correlation with its next value.
    """

    def __init__(
        self,
        layout: Layout,
        terms: ParameterMap,
        long: Sequence[Record],
        short: Sequence[Record],
        origin: Callable[[Parameters], Record],
    ) -> None:
        self.layout, self.terms, self._origin = layout, terms, origin
        self.long = self._blocks(long, _INSTANTS, 1.0)
        self.blocks = self.long + self._blocks(short, _INSTANTS // 4, _START_WEIGHT)
        energy = sum(np.sum(block.signals[: layout.measured] ** 2, axis=1) for block in self.long)
        change = sum(np.sum(block.changes**2, axis=1) for block in self.long)
        self.persistence = np.clip(1 - change / np.where(energy, 2 * energy, 1), 0, 1)

    def peaks(self, rows: Array) -> Array:
        """The largest size of each combination ``rows`` of the signals, on the long runs."""
        return np.max([np.abs(rows @ block.signals).max(axis=1) for block in self.long], axis=0)

    def _blocks(self, records: Sequence[Record], count: int, weight: float) -> list[Block]:
        total = sum(record.length for record in records)
        blocks = []
        for record in records:
            point, measured = record.burst.parameters, self.layout.measurements(record)
            instants = _instants(record, count * record.length // total + 1)
            signals = self.layout.signals(record, self._origin(point), instants)
            changes = measured[:, instants + 1] - measured[:, instants]
            terms = self.terms.weights(point)
            blocks.append(Block(record, instants, signals, changes, terms, weight))
        return blocks


def _instants(record: Record, count: int) -> Indices:
    """About ``count`` instants: most evenly spread, the others where the run bends most."""
    if record.length <= max(count, 3):
        return np.arange(record.length)
    bend = np.sqrt(np.linalg.norm(np.diff(record.states, 2, axis=1), axis=0))
    bend = np.append(bend[0], bend)
    density = (1 - _AT_BENDS) / record.length + _AT_BENDS * bend / (bend.sum() or 1)
    return np.flatnonzero(np.diff(np.ceil(count * np.cumsum(density)), prepend=0))
