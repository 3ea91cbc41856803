"""Grow the frame from exploring bursts, and keep their runs expressible in it."""

from collections.abc import Iterable
from dataclasses import replace
from weakref import WeakKeyDictionary, WeakSet

import numpy as np

from ..protocol import Array
from .burst import Burst, Run
from .compression import TOLERANCE, Compressor, Expansion
from .detection import Fields
from .execution import PackedRun
from .factoring import leading_vectors, split
from .fields import find_scale
from .frame import Frame, direction_limit

Results = Iterable[tuple[Burst, PackedRun]]


class FixedExplorer:
    """A frame that exploring does not change: the span of the user's basis."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame

    def absorb(self, results: Results) -> list[Run | None]:
        """Extend the frame by exploring bursts, and give their runs in it."""
        return [self.express(burst, packed) for burst, packed in results]

    def express(self, burst: Burst, packed: PackedRun) -> Run | None:
        """The run of a burst that does not extend the frame."""
        if not packed.columns:
            return None
        return Run(
            burst, packed.values, packed.residual, packed.outputs, packed.seconds, packed.failure
        )

    def current(self, run: Run) -> Run:
        """An earlier run in today's frame."""
        return run


class SmallExplorer(FixedExplorer):
    """The identity frame of a small state, of which only the scale is to be found."""

    def __init__(self, reference: Array, declared: Fields | None) -> None:
        super().__init__(Frame.unexplored(reference))
        self._declared = declared
        self._energy = np.zeros(len(reference))
        self._snapshots = 0
        self._scales: WeakKeyDictionary[Run, Array] = WeakKeyDictionary()

    def absorb(self, results: Results) -> list[Run | None]:
        finished = list(results)
        for _, packed in finished:
            if packed.columns:
                self._energy += np.einsum("ij,ij->i", packed.values, packed.values)
                self._snapshots += packed.values.shape[1]
        scale = find_scale(self._energy, self._snapshots, self.frame.reference, self._declared)
        self.frame = replace(self.frame, scale=scale)
        return super().absorb(finished)

    def express(self, burst: Burst, packed: PackedRun) -> Run | None:
        run = super().express(burst, packed)
        if run is not None:
            np.divide(run.coordinates, self.frame.scale[:, np.newaxis], out=run.coordinates)
            self._scales[run] = self.frame.scale
        return run

    def current(self, run: Run) -> Run:
        ratio = self._scales[run] / self.frame.scale
        if (ratio == 1).all():
            return run
        run = replace(run, coordinates=run.coordinates * ratio[:, np.newaxis])
        self._scales[run] = self.frame.scale
        return run


class LargeExplorer(FixedExplorer):
    """The POD basis of all exploring snapshots: their leading left singular vectors, scaled."""

    def __init__(self, reference: Array, declared: Fields | None) -> None:
        super().__init__(Frame.unexplored(reference))
        self._compressor = Compressor(reference, declared)
        self._to_frame = Expansion(np.empty((0, 0)), np.empty(0))
        self._carried: list[Expansion] = []  # each round's vectors in terms of the next round's
        # Each run's round of exploring, and the run in terms of that round's vectors.
        self._origins: WeakKeyDictionary[Run, tuple[int, Expansion]] = WeakKeyDictionary()
        self._in_frame: WeakSet[Run] = WeakSet()

    def absorb(self, results: Results) -> list[Run | None]:
        position = known = self._to_frame.coefficients.shape[1]
        waiting = []
        for burst, packed in results:
            block = packed.values if packed.vectors is None else packed.vectors
            if packed.columns:
                self._compressor.add(block, packed.values.shape[1])
            # The compressor alone may hold the block, which is as tall as the state.
            own = None if packed.vectors is None else Expansion(packed.values, packed.residual**2)
            slim = replace(packed, values=np.empty((0, 0)), vectors=None)
            waiting.append((burst, slim, own, position, position := position + block.shape[1]))
            del packed, block
        left, expansion = self._compressor.take()
        self._carried.append(expansion.columns(0, known))
        self._reframe(left)
        runs = []
        while waiting:
            burst, slim, own, start, stop = waiting.pop()
            run, part = super().express(burst, slim), expansion.columns(start, stop)
            part = part.of(own) if own else part
            runs.append(run and self._restate(run, len(self._carried), part))
        return runs[::-1]

    def express(self, burst: Burst, packed: PackedRun) -> Run | None:
        run = super().express(burst, packed)
        if run is not None:
            self._in_frame.add(run)
        return run

    def current(self, run: Run) -> Run:
        if run in self._in_frame:
            return run
        if run not in self._origins:
            raise ValueError("only the runs of exploring bursts can follow the frame as it grows")
        return self._restate(run, *self._origins[run])

    def _reframe(self, left: Array) -> None:
        scale = self._compressor.scale()
        directions = left
        if left.size:
            scaled = np.divide(left, scale[:, np.newaxis], order="F")
            floor = TOLERANCE * float(np.linalg.norm(scaled))
            directions = leading_vectors(scaled, floor, direction_limit(len(left)))
        self._to_frame = Expansion(*split(left, scale, directions))
        self.frame = Frame(self.frame.reference, scale, directions)
        self._in_frame.clear()

    def _restate(self, run: Run, round_: int, expansion: Expansion) -> Run:
        onward = self._to_frame
        for carried in reversed(self._carried[round_:]):
            onward = onward.of(carried)
        result = onward.of(expansion)
        run = replace(run, coordinates=result.coefficients, residual=np.sqrt(result.loss))
        self._origins[run] = round_, expansion
        self._in_frame.add(run)
        return run
