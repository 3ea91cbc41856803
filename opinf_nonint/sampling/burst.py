"""A burst is one reset of the simulator and the steps that follow; a run is its result."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..protocol import Array, Parameters


@dataclass(frozen=True, eq=False)
class Burst:
    """What to ask of the simulator. Without a start it begins at the reference state.

    Attributes:
        inputs: Shape ``(p, K)``; each column is held for ``stride`` simulator steps.
        start: The observed components to set, shape ``(r,)``.
        start_coordinates: The same in the campaign's frame, shape ``(k,)``; it stays small
            however many components are observed.
        parameters: Those that are not named take their defaults.
    """

    inputs: Array
    start: Array | None = None
    start_coordinates: Array | None = None
    parameters: Parameters = field(default_factory=dict)
    stride: int = 1

    @property
    def simulator_steps(self) -> int:
        return self.inputs.shape[1] * self.stride

    @property
    def from_reference(self) -> bool:
        return self.start is None and self.start_coordinates is None

    def head(self, length: int) -> "Burst":
        """Its first ``length`` model steps."""
        if length >= self.inputs.shape[1]:
            return self
        return replace(self, inputs=self.inputs[:, :length])

    def opening(self, steps: int) -> "Burst":
        """Its first simulator steps, as a burst without a stride."""
        columns = np.arange(min(steps, self.simulator_steps)) // self.stride
        return replace(self, inputs=self.inputs[:, columns], stride=1)


@dataclass(frozen=True, eq=False)
class Run:
    """A finished burst, with one column per column of its inputs, and one for its start.

    Attributes:
        coordinates: The observations in the campaign's frame, shape ``(k, K + 1)``.
        residual: The norm of what the frame misses, in its scaled units, shape ``(K + 1,)``.
        outputs: As the simulator gave them, shape ``(s, K + 1)``.
        seconds: The time spent inside the simulator.
        refusal: The solver's words if it stopped; ``burst`` then ends with the last whole step.
    """

    burst: Burst
    coordinates: Array
    residual: Array
    outputs: Array
    seconds: float
    refusal: str | None = None

    @property
    def length(self) -> int:
        """K, the number of the model's steps."""
        return int(self.burst.inputs.shape[1])

    def at(self, instants: slice | np.ndarray, burst: Burst) -> "Run":
        """Only these columns, as the run of ``burst``."""
        return replace(
            self,
            burst=burst,
            coordinates=self.coordinates[:, instants],
            residual=self.residual[instants],
            outputs=self.outputs[:, instants],
        )


@dataclass(frozen=True, eq=False)
class Refusal:
    """A burst on which the solver stopped.

    Attributes:
        burst: As it was asked for.
        completed: The number of model steps that were kept.
        message: The solver's own words.
        confirmed: False if the budget left no steps to make sure that the inputs were the cause,
            or if the repeats stopped in different places. The stop is then not stored.
    """

    stage: str
    burst: Burst
    completed: int
    message: str
    confirmed: bool

    def __str__(self) -> str:
        return f"{self.stage}: {self.message}"
