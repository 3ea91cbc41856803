"""What the two routes of the default learner share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...models.report import Candidate
from ...sampling.burst import Burst, Run
from ..excitation import Excitation
from ..experiment import Experiment
from ..noise import noise_level
from ..scoring import Contest, Fit
from ..subspace import Subspace, find_subspace, projection_errors
from .allocation import Allocation

_MOST_SELECTION_STEPS = 150_000
_NOISIEST = 0.01
_GOOD_ENOUGH, _WORTH_AVERAGING = 1e-5, 1e-3
_FEW_COORDINATES = 10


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

    def noise_in(self, runs: Sequence[Run]) -> float:
        """The relative noise of ``runs``: at most what probing found, on its smaller response."""
        size = np.sqrt(np.mean([np.mean(np.sum(run.coordinates**2, axis=0)) for run in runs]))
        level = np.median([noise_level(run.coordinates[:, -2000:]) for run in runs])
        return float(min(_NOISIEST, self.noise, level / size)) if size else 0.0

    def suffices(self, score: float) -> bool:
        """Whether a realization with this score leaves nothing for regression to gain.

        The short probes may have missed a nonlinearity, and more runs may tame heavy noise.
        """
        noise = 3 * self.noise_in(self.selection)
        return bool(score <= np.clip(noise, _GOOD_ENOUGH, _WORTH_AVERAGING))

    def subspace(self, tolerance: float, most: int) -> Subspace:
        """A few coordinates are kept however small they are; more only up to ``tolerance``."""
        job, frame = self.experiment.job, self.experiment.campaign.frame
        floor = max(1e-11, 2 * self.noise_in(self.training))
        subspace = find_subspace(job, frame, self.training, tolerance=floor, most=most)
        if job.rank or job.tolerance:
            return subspace
        enough = int(np.argmax(projection_errors(subspace.singular_values) <= tolerance))
        return subspace.leading(max(enough, _FEW_COORDINATES))

    def selection_bursts(self, excitation: Excitation, steps: int) -> list[Burst]:
        least = 4 if self.experiment.job.parameters.varies else 2
        steps = min(steps, _MOST_SELECTION_STEPS)
        return excitation.bursts("selection", steps, least=least, most=8)

    def take(self, training: Sequence[Burst], selection: Sequence[Burst]) -> list[Run | None]:
        """Run both in one batch, to keep every worker busy; return the runs of ``training``."""
        campaign = self.experiment.campaign
        # Once there are runs in the frame, the frame must stay as it is.
        run = campaign.run if self.training or self.selection else campaign.explore
        runs = run([*training, *selection], "training")
        self.training += self.experiment.survivors(runs[: len(training)], "training")
        self.selection += self.experiment.survivors(runs[len(training) :], "selection")
        for point in self.experiment.job.parameters.points:
            self.experiment.origin(point)
        campaign.announce("fitting")
        return runs[: len(training)]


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
