"""Step a simulator through one burst, in chunks of bounded size, as far as it will go."""

import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..protocol import Array, Simulator, SimulatorDivergedError, SimulatorError, Trajectory
from ..protocol.errors import has_exited, may_be_refusal
from .burst import Burst
from .frame import Frame

T = TypeVar("T")
Tick = Callable[[int], object]  # is told the number of steps in each chunk

_CHUNK_BYTES = 16_000_000  # bounds the memory of a burst, however long it is
_FEWEST_CHUNK_STEPS = 16  # fewer would spend their time reading the frame from memory
_BLOWN_UP = 1e100  # finite, but its square soon is not
_PIECES = 32  # of a burst: a stop then loses 3 % of it at most, and the calls stay few


class Stop(NamedTuple):
    """Where the solver stopped in a burst, in its own steps.

    Attributes:
        earliest, latest: It completed the steps up to the first, and not all up to the second.
        taken: The most that it can have computed. A solver may go on computing with NaN.
        piece: The fewest steps in a call that are worth asking of this solver.
        exited: Its process ended itself with an exit status, and is launched anew by a reset.
    """

    earliest: int
    latest: int
    taken: int
    piece: int
    exited: bool = False

    @property
    def hides_steps(self) -> bool:
        """Whether stepping in pieces would recover steps that were lost with the failing call."""
        return self.latest - self.earliest > self.piece

    @property
    def wastes_steps(self) -> bool:
        """Whether stepping in pieces would have cost less, or given more."""
        return self.taken - self.earliest > self.piece


class Snapshots:
    """Iterates over a burst's deviations from the reference, as ``(columns, block)``.

    Blocks are in Fortran order and do not depend on ``piece``, so that round-off in what is
    computed from them depends neither on the adapter nor on how the solver was called.

    Args:
        piece: The most steps in one call of the solver, or ``None`` for whole chunks. It is raised
            to a small share of the burst.

    Attributes:
        columns: How many of the columns given so far are valid.
        error, stop: Why and where the solver stopped, if it did. The iteration then just ends.
    """

    def __init__(
        self,
        simulator: Simulator,
        burst: Burst,
        frame: Frame,
        tick: Tick | None = None,
        piece: int | None = None,
    ) -> None:
        self._simulator, self._burst, self._frame, self._tick = simulator, burst, frame, tick
        info, steps = simulator.info, max(burst.simulator_steps, 1)
        width = info.n_observed + info.n_inputs + info.n_outputs
        self._chunk = max(_CHUNK_BYTES // (8 * width), _FEWEST_CHUNK_STEPS)
        self._finest = -(-steps // _PIECES)
        if getattr(simulator, "whole_bursts", False):  # it could only continue by rerunning
            self._chunk = self._finest = steps
        self._piece = self._chunk if piece is None else max(piece, self._finest)
        self.outputs = np.empty((info.n_outputs, burst.inputs.shape[1] + 1))
        self.columns, self.seconds = 0, 0.0
        self.error: SimulatorError | None = None
        self.stop: Stop | None = None

    def __iter__(self) -> Iterator[tuple[slice, Array]]:
        burst, start = self._burst, self._burst.start
        if burst.start_coordinates is not None:
            start = self._frame.reference + self._frame.lift(burst.start_coordinates)
        try:
            self._timed(self._simulator.set_state, start, burst.parameters)
        except SimulatorError as error:
            self._note(error, 0, 0)
            return
        for first, last in _intervals(0, burst.simulator_steps, self._chunk):
            known, block = self.columns, self._deviations(first, last)
            if self.columns > known:
                yield slice(known, self.columns), block
            if self.stop:
                return
            if self._tick:
                self._tick(last - first)

    def _deviations(self, first: int, last: int) -> Array:
        """The new columns among the steps from ``first`` to ``last``."""
        trajectory = self._step(first, last)
        if trajectory is None:
            return np.empty((0, 0))
        kept = slice(self.columns * self._burst.stride - first, None, self._burst.stride)
        reference = self._frame.reference[:, np.newaxis]
        block = np.subtract(trajectory.observations[:, kept], reference, order="F")
        self.outputs[:, self.columns : self.columns + block.shape[1]] = trajectory.outputs[:, kept]
        self.columns += block.shape[1]
        flat = block.ravel(order="F")
        with np.errstate(over="ignore"):
            if flat @ flat > _BLOWN_UP**2:
                self.columns = 0  # nobody can say at which step an unstable run went wrong
                self.stop = self.stop or Stop(last, last, last, self._finest)
                self.error = self.error or SimulatorDivergedError(
                    f"{self._simulator.info.name} diverged: its state passed {_BLOWN_UP:g} by "
                    f"step {last}; narrow the inputs or shorten its time step"
                )
        return block

    def _step(self, first: int, last: int) -> Trajectory | None:
        parts: list[Trajectory] = []
        for begin, end in _intervals(first, last, self._piece):
            inputs = self._burst.inputs[:, np.arange(begin, end) // self._burst.stride]
            try:
                parts.append(self._timed(self._simulator.step, inputs))
            except SimulatorError as error:
                self._note(error, begin, end)
                parts += [error.completed] if error.completed else []
                break
        if len(parts) < 2:
            return parts[0] if parts else None
        return Trajectory(
            np.hstack([parts[0].observations, *(part.observations[:, 1:] for part in parts[1:])]),
            np.hstack([parts[0].outputs, *(part.outputs[:, 1:] for part in parts[1:])]),
        )

    def _note(self, error: SimulatorError, begin: int, end: int) -> None:
        """The call for the steps from ``begin`` to ``end`` has failed."""
        exited = has_exited(error)
        if not may_be_refusal(error) or (exited and not end):
            raise error
        earliest, latest = begin, end
        if error.completed:
            earliest += error.completed.observations.shape[1] - 1
            latest = min(earliest + 1, end)
        # These are the boundary's words for NaN in a finished result, here or in a server.
        finished = " diverged: row " in str(error)
        self.error = error
        self.stop = Stop(earliest, latest, end if finished else latest, self._finest, exited)

    def _timed(self, function: Callable[..., T], *arguments: Any) -> T:
        began = time.perf_counter()
        try:
            return function(*arguments)
        finally:
            self.seconds += time.perf_counter() - began


def _intervals(first: int, last: int, length: int) -> Iterator[tuple[int, int]]:
    """From ``first`` to ``last`` in at least one part, and in none longer than ``length``."""
    return pairwise([first, *range(first + length, last, length), last])
