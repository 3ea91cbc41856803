"""A test rig: make short runs of a simulator, within its input range and in little memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array
from ..boundary import validated
from ..errors import SimulatorError, may_be_refusal
from ..labels.ranges import as_input_range
from ..simulator import Simulator, Trajectory
from .findings import counted, listed

_WATCHED = 2_000  # components kept of a large state, spread evenly and again where it moves most
_CHUNK_VALUES = 4_000_000
_NOISE_READS = 8

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Original:
    """A run that can be repeated, with its record."""

    state: Array | None
    inputs: Array
    record: Array


class Rig:
    """A simulator under test. A *record* holds its watched components above its outputs."""

    def __init__(
        self, simulator: Simulator, input_range: Any, parameters: Any, most_steps: float = np.inf
    ) -> None:
        self._simulator = validated(simulator)
        self.info = self._simulator.info
        self.low, self.high = as_input_range(input_range, self.info)
        self.rng = np.random.default_rng(0)
        self.steps = 0
        self.notes: list[str] = []
        self.watched = np.arange(self.info.n_observed)
        self.noise = 0.0  # the largest difference seen between equal runs
        self.nearby_state: Array | None = None  # one that reads back, once that is known
        self.doing = ""  # the call in progress, for the report if it fails
        self.refusal: str | None = None  # the first stop that gentler inputs got around
        self._gentler = _gentler_ranges(self.low, self.high)
        self._most_steps = most_steps
        self._origin = ""
        self._parameters = self.info.resolve_parameters(parameters)

    @property
    def chunk(self) -> int:
        """The most steps whose whole result may be held at once."""
        return max(4, _CHUNK_VALUES // self.info.n_observed)

    def declared(self, name: str) -> Any:
        """What the adapter knows of its solver beyond ``info``; ``None`` if it does not say."""
        return getattr(self._simulator, name, None)

    def affords(self, steps: int) -> bool:
        return self.steps + steps <= self._most_steps

    def gently(self, trial: Callable[[], T]) -> T:
        """Repeat ``trial`` in ever gentler input ranges while the solver stops, and stay in that.

        If it stops in all of them, it is at fault, and its first error is raised.
        """
        first: tuple[SimulatorError, str] | None = None
        while True:
            try:
                result = trial()
            except SimulatorError as error:
                if not may_be_refusal(error):
                    raise
                first = first or (error, self.doing)
                if not self._gentler:
                    self.doing = first[1]
                    raise first[0] from first[0].__cause__
                self.low, self.high = self._gentler.pop(0)
            else:
                self.refusal = self.refusal or (str(first[0]) if first else None)
                return result

    def inputs(self, steps: int) -> Array:
        """Random inputs that go up and down, at most half way from rest to the range's far end."""
        rest = np.clip(0, self.low, self.high)
        far = np.where(self.high - rest >= rest - self.low, self.high, self.low)
        shares = self.rng.uniform(0.35, 0.5, (steps, rest.size))
        shares[1::2] -= 0.3
        return (rest + (far - rest) * shares).T

    def reset(self, state: Array | None = None) -> None:
        self._origin = "its reference state" if state is None else "a state that was set"
        self.doing = "on a reset" if state is None else "on taking a state near its reference"
        self._simulator.set_state(state, self._parameters)

    def step(self, inputs: Array) -> Trajectory:
        self.doing = f"in a call of {counted(inputs.shape[1], 'step')}, run from {self._origin}"
        self.steps += inputs.shape[1]
        return self._simulator.step(inputs)

    def read(self) -> Array:
        """Every observed component and then the outputs, without taking a step."""
        return whole(self.step(np.empty((self.info.n_inputs, 0))))[:, 0]

    def run(self, state: Array | None, inputs: Array) -> Array:
        """The record of a run from ``state``."""
        return self.record(self.trajectory(state, inputs))

    def trajectory(self, state: Array | None, inputs: Array) -> Trajectory:
        self.reset(state)
        return self.step(inputs)

    def explore(self, state: Array | None, steps: int) -> tuple[Array, Trajectory]:
        """New inputs that the solver accepts, and its run from ``state``."""

        def trial() -> tuple[Array, Trajectory]:
            inputs = self.inputs(steps)
            return inputs, self.trajectory(state, inputs)

        return self.gently(trial)

    def record(self, trajectory: Trajectory) -> Array:
        return np.vstack([trajectory.observations[self.watched], trajectory.outputs])

    def hold(self, state: Array | None, level: Array, steps: int) -> Iterator[Array]:
        """Hold the input for ``steps`` steps, and yield the last column of each chunk."""
        self.reset(state)
        for start in range(0, steps, self.chunk):
            result = self.step(np.tile(level[:, np.newaxis], min(self.chunk, steps - start)))
            yield np.concatenate([result.observations[:, -1], result.outputs[:, -1]])

    def watch(self, motion: Array) -> None:
        """Choose the components to keep, given how far each has moved."""
        if motion.size > 2 * _WATCHED:
            spread = np.linspace(0, motion.size - 1, _WATCHED).astype(int)
            self.watched = np.union1d(spread, np.argpartition(motion, -_WATCHED)[-_WATCHED:])

    def reading_noise(self) -> Array:
        """How far readings of one state differ: over all observed components, then by output."""
        least = most = self.read()
        for _ in range(_NOISE_READS - 1):
            reading = self.read()
            least, most = np.minimum(least, reading), np.maximum(most, reading)
            if (least == most).all():
                break
        scatter, count = most - least, self.info.n_observed
        return np.concatenate([[scatter[:count].max()], scatter[count:]])

    def row_names(self, rows: Sequence[int]) -> str:
        """What these rows of a record hold, which are all observed components or all outputs."""
        if rows[0] < self.watched.size:
            return listed("observed component", self.watched[rows], self.info.observed_labels)
        return listed("output", [row - self.watched.size for row in rows], self.info.output_labels)


def _gentler_ranges(low: Array, high: Array) -> list[tuple[Array, Array]]:
    """Two ever smaller ranges about rest, and one about the middle, in case rest is refused."""
    if (low == high).all():
        return []
    rest, middle = np.clip(0, low, high), (low + high) / 2
    return [
        (centre + share * (low - centre), centre + share * (high - centre))
        for centre, share in ((rest, 0.1), (rest, 0.005), (middle, 0.05))
    ]


def whole(trajectory: Trajectory) -> Array:
    return np.vstack([trajectory.observations, trajectory.outputs])
