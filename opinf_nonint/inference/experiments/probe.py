"""What a few short bursts have shown of the simulator."""

from dataclasses import dataclass

import numpy as np

from ...protocol import Array


@dataclass(frozen=True, eq=False, kw_only=True)
class Probe:
    """Times are in the model's steps; ``nonlinearity`` and ``noise`` are relative to the response.

    Attributes:
        horizon: The user's, or one that follows from the settling time.
        rise: Until a step response has made 63 % of its way, in its fastest signal.
        period: Of its oscillation; infinite if it has none.
        settling: Until it stays within 2 % of its end; infinite if it was not seen to.
        grows: Whether it was changing faster at its end than ever before.
        reference: The observed part of the reference state, shape ``(r,)``.
        states: The observations ``(r, count)`` to train from, where not only the reference.
        drifts: Whether the solver may leave its reference state with the input at rest.
        nonlinearity: How far superposition fails, in the signal where it fails most beyond its
            noise; infinite if that could not be tested.
        noise: The part of that failure which is not smooth in time, as from rounded output.
    """

    horizon: int
    rise: float = 1.0
    period: float = np.inf
    settling: float = np.inf
    grows: bool = False
    reference: Array
    states: Array | None
    drifts: bool = True
    nonlinearity: float = np.inf
    noise: float = 0.0

    @property
    def state_count(self) -> int:
        return 0 if self.states is None else int(self.states.shape[1])

    @property
    def creeps(self) -> bool:
        """Whether a step response rose at once and then went on slowly, as in diffusion."""
        unsettled = np.isinf(self.settling) and np.isinf(self.period)
        return bool(unsettled and 100 * self.rise < self.horizon)

    @property
    def span(self) -> int:
        """The length of a long burst: the horizon, unless that is too short to fit anything to."""
        return max(self.horizon, 16)
