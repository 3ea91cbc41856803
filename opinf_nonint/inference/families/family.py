"""What every kind of model offers to the learner."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..dataset import Dataset
from ..experiments import Experiment, Probe
from ..request import Request
from ..selection import Fit

# Which runs a family wants, and how it fits them. A fit of None leaves its earlier one standing.
Stage = tuple[Experiment, Callable[[Dataset], Fit | None]]


@dataclass(eq=False)
class Family(ABC):
    """A kind of model. It names the experiments that it needs, but never runs one.

    Attributes:
        earlier: The fits of the families before it.
        announce: Tells the user what a long fit is doing.
    """

    request: Request
    probe: Probe
    earlier: Sequence[Fit]
    announce: Callable[[str], None]

    @property
    def earlier_suffices(self) -> bool:
        return any(fit.suffices for fit in self.earlier)

    @abstractmethod
    def suits(self) -> bool:
        """Whether it is worth trying."""

    @abstractmethod
    def stages(self) -> Iterator[Stage]:
        """Its stages. Each is asked for when the last is done, so it may depend on that fit."""
