"""A burst is one reset of the simulator and the steps that follow; a run is its result."""

from dataclasses import dataclass, field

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


@dataclass(frozen=True, eq=False)
class Run:
    """A finished burst, with one column per column of its inputs, and one for its start.

    Attributes:
        coordinates: The observations in the campaign's frame, shape ``(k, K + 1)``.
        residual: The norm of what the frame misses, in its scaled units, shape ``(K + 1,)``.
        outputs: As the simulator gave them, shape ``(s, K + 1)``.
        seconds: The time spent inside the simulator.
    """

    burst: Burst
    coordinates: Array
    residual: Array
    outputs: Array
    seconds: float
