"""What the two routes of the default learner share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ...models.report import Candidate
from ...sampling.burst import Run
from ..excitation import Excitation
from ..experiment import Experiment
from ..scoring import Contest, Fit
from .allocation import Allocation

_MOST_SELECTION_STEPS = 150_000


@dataclass(eq=False)
class Context:
    """``reserve`` model steps are kept for the held-out runs; the runs are those taken so far."""

    excitation: Excitation
    share: Allocation
    noise: float
    drifts: bool
    reserve: int
    training: list[Run] = field(default_factory=list)
    selection: list[Run] = field(default_factory=list)

    @property
    def experiment(self) -> Experiment:
        return self.excitation.experiment

    @property
    def spendable(self) -> int:
        return self.experiment.remaining - self.reserve

    def select_on(self, excitation: Excitation, steps: int) -> list[Run]:
        """Take selection runs of at most ``steps`` steps in all."""
        least = 4 if self.experiment.job.parameters.varies else 2
        steps = min(steps, _MOST_SELECTION_STEPS)
        bursts = excitation.bursts("selection", steps, least=least, most=8)
        runs = self.experiment.campaign.run(bursts, "selection")
        runs = self.experiment.survivors(runs, "selection")
        self.selection += runs
        return runs


@dataclass(frozen=True, eq=False)
class Finalist:
    """The best model of one route, and its ``score`` in a ``contest`` on all selection runs."""

    fit: Fit
    contest: Contest
    score: float
    knows_starts: bool
    candidates: Sequence[Candidate]

    @property
    def error(self) -> float:
        """Comparable between routes, whose bases differ."""
        return self.score + self.contest.projection_error / 2
