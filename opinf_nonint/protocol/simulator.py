"""The one interface between a solver and the learner."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from numpy.typing import ArrayLike

from .arrays import Array
from .info import Parameters, SimulatorInfo


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The result of K steps. Column 0 is the state before the first of them.

    Attributes:
        observations: Shape ``(r, K + 1)``.
        outputs: Shape ``(s, K + 1)``. Column k may depend on the inputs before column k only.
    """

    observations: Array
    outputs: Array


@runtime_checkable
class Simulator(Protocol):
    """A solver that can be reset and stepped. Structural: no base class is needed."""

    @property
    def info(self) -> SimulatorInfo:
        """Sizes, time step and names; they never change."""

    def set_state(
        self, observed: ArrayLike | None = None, parameters: Parameters | None = None
    ) -> None:
        """Return the whole solver to its reference state, then overwrite the observed components.

        The clock and any integrator history are reset too. ``observed=None`` leaves the observed
        components at the reference; parameters that are not given take their defaults.
        """

    def step(self, inputs: ArrayLike) -> Trajectory:
        """Take one step per column of ``inputs``, shape ``(p, K)``, from where it stands."""
