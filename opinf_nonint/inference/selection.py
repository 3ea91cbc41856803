"""Choose among candidates by their rollouts on the selection runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..models import report
from ..protocol import Array, DivergenceError
from ..sampling import Run
from .candidate import Candidate
from .dataset import Dataset
from .noise import noise_level
from .norm import Norm, typical
from .request import Request

_SETTLED = 1e-10  # no search need go on from here
_EXACT = 1e-12  # below this, a larger model would only fit round-off
_AS_GOOD = 1.1  # scores this close differ by the luck of the selection runs
_RIVAL = 10  # times a winner's score, which is as much as the luck of few selection runs
_POOR = 0.03
_MARGIN = 0.6  # of a target: the winner's error on fresh runs is higher than where it was chosen


@dataclass(frozen=True, eq=False)
class Fit:
    """The best candidate that a family found for ``data``.

    Attributes:
        score: Its score on all selection runs.
        projection_error: What its basis loses of them.
        worst: Its largest error there, of any run and any output or the observations.
        tried: The candidates that it was chosen from.
        rivals: Those of them that scored nearly as well, with their scores.
        spread: How far those differ from it over the horizon, if the selection runs are shorter.
        stable: Whether it passed the stress test.
        suffices: Whether it meets the target, or else leaves nothing for other families to gain.
        serves_starts: Whether it was trained for runs from a given start.
        linear_over: If the solver proved linear, the number of steps over which it did.
        condition: Of the least-squares problem, where a single one decides.
    """

    candidate: Candidate
    data: Dataset
    score: float = np.inf
    projection_error: float = 0.0
    worst: float = np.inf
    tried: Sequence[report.Candidate] = ()
    rivals: Mapping[Candidate, float] = field(default_factory=dict)
    spread: float = 0.0
    stable: bool = True
    suffices: bool = False
    serves_starts: bool = False
    linear_over: int = 0
    condition: float | None = None
    warnings: Sequence[str] = ()

    @property
    def risk(self) -> float:
        """The score, raised by a wide ``spread``: short runs flatter a model that strays later."""
        return float(self.score**0.25 * max(self.score, self.spread) ** 0.75)

    @property
    def error(self) -> float:
        """Comparable between families, whose bases may differ."""
        return self.risk + self.projection_error / 2


def best_of(fits: Sequence[Fit]) -> Fit:
    """The best of the families' fits, with what all of them tried.

    Of those that suffice, that is the cheapest. Otherwise it is the most accurate, where one that
    is not stable must be ten times better than those that are. A fit without rivals shows no
    spread, and is taken to have the widest.
    """
    widest = max(fit.spread for fit in fits)
    fits = [replace(fit, spread=fit.spread or widest) for fit in fits]
    best = min(fits, key=lambda fit: fit.error * (1 if fit.stable else 10))
    best = min((f for f in fits if f.suffices), key=lambda fit: fit.candidate.cost, default=best)
    tried = [
        replace(candidate, chosen=candidate.chosen and fit is best)
        for fit in fits
        for candidate in fit.tried
    ]
    # For a target the search makes worse models on purpose, and they are no rivals.
    bar = best.score * (_AS_GOOD if best.suffices else _RIVAL)
    alike = [fit for fit in fits if fit.data.subspace is best.data.subspace]
    scores = {candidate: own for fit in alike for candidate, own in fit.rivals.items()}
    scores.pop(best.candidate, None)
    return replace(best, tried=tried, rivals={c: own for c, own in scores.items() if own < bar})


class Selection:
    """Scores candidates on ``runs``, and remembers each of them.

    On one run, the score is the mean of the error inside the basis and that of the worst output.
    Over the runs it is the ``typical`` one. To win, a candidate must also be
    ``stable``, which is asked only of those that would win otherwise.

    If the candidates are ``improving``, as the family has reason to think beyond their scores,
    the latest of those that are about the best wins, and not the cheapest.
    """

    def __init__(
        self,
        request: Request,
        norm: Norm,
        runs: Sequence[Run],
        stable: Callable[[Candidate], bool] | None = None,
        *,
        improving: bool = False,
    ) -> None:
        self.runs, self._improving = runs, improving
        self.scores: dict[Candidate, float] = {}
        # The held-out end of a recording may be milder than the rest, so the whole counts too.
        # That flatters a large model, which is charged for its size in turn.
        self._norms = [norm, replace(norm, warm_up=0)] if norm.warm_up else [norm]
        self._stable, self._sizes = stable, np.vstack([one.sizes(runs) for one in self._norms])
        self._goal = _MARGIN * (request.target or 0)
        self._worst: dict[Candidate, float] = {}
        self._tested: dict[Candidate, float] = {}  # the score of each before its test of stability
        self._missed = self._means([run.residual**2 for run in runs]) / self._sizes[:, 0]
        self._own_basis = request.own_basis
        # An output that is mere noise, such as a sum that cancels, must not decide.
        noise = [[noise_level(row[np.newaxis]) for row in run.outputs] for run in runs]
        self._telling = 1 + np.flatnonzero(np.min(noise, axis=0) / norm.output_scale < 0.3)

    @property
    def settled(self) -> bool:
        """Whether a candidate is as good as exact, or meets the target with room to spare."""
        return any(
            (score <= _SETTLED or self._worst[c] <= self._goal / 3) and self.is_stable(c)
            for c, score in self.scores.items()
        )

    def add(self, candidate: Candidate) -> float:
        self.scores[candidate], self._worst[candidate] = self._errors(candidate)
        return self.scores[candidate]

    def meets_target(self, candidate: Candidate) -> bool:
        return self._worst[candidate] < self._goal and self.is_stable(candidate)

    def is_stable(self, candidate: Candidate) -> bool:
        """Test a candidate, once. If it fails, it counts as diverged from then on."""
        if self._stable and candidate not in self._tested and np.isfinite(self.scores[candidate]):
            self._tested[candidate] = self.scores[candidate]
            if not self._stable(candidate):
                self.scores[candidate] = np.inf
        return bool(np.isfinite(self.scores[candidate]))

    def winner(self) -> Candidate:
        """The cheapest stable candidate that meets the target, or else is about the best."""
        by_cost = sorted(self.scores, key=lambda candidate: candidate.cost)
        if meeting := next(filter(self.meets_target, by_cost), None):
            return meeting
        preferred = list(reversed(self.scores)) if self._improving else by_cost
        while True:
            bar = max(_AS_GOOD ** (1 + self._improving) * min(self.scores.values()), _EXACT)
            winner = next(candidate for candidate in preferred if self.scores[candidate] <= bar)
            if np.isinf(bar) or self.is_stable(winner):
                return winner

    def best_unstable(self, bar: float) -> Candidate | None:
        """The best candidate that failed the test of stability, if it scored below ``bar``."""
        failed = [c for c, own in self._tested.items() if own < bar and np.isinf(self.scores[c])]
        return min(failed, key=self._tested.__getitem__, default=None)

    def fit(self, data: Dataset) -> Fit:
        """The winner; or an unstable candidate, if the winner is both poor and far worse."""
        chosen = self.winner()
        score = self.scores[chosen]
        if score > _POOR and (unstable := self.best_unstable(score / 10)):
            chosen, score = unstable, self._tested[unstable]
        tried = [
            report.Candidate(c.description, own if np.isfinite(own) else None, c is chosen, c.cost)
            for c, own in (self.scores | {chosen: score}).items()
        ]
        return Fit(
            chosen,
            data,
            score,
            projection_error=float(np.sqrt(self._missed.mean())),
            worst=self._worst[chosen],
            tried=tried,
            rivals={c: own for c, own in self.scores.items() if own < _RIVAL * score},
            stable=self.is_stable(chosen),
            suffices=self.meets_target(chosen),
        )

    def _errors(self, candidate: Candidate) -> tuple[float, float]:
        """The score, and the worst error. In that, a basis of the user's own loses nothing."""
        try:
            gaps = [self._norms[0].gaps(run, *candidate.predict(run)) for run in self.runs]
        except DivergenceError:
            return np.inf, np.inf
        squares = self._means(gaps) / self._sizes
        inside = squares[:, 0]
        output = squares[:, self._telling].max(axis=1) if len(self._telling) else inside
        lengths = [run.length + 1 for run in self.runs] * len(self._norms)
        score = typical(np.sqrt(inside) + np.sqrt(output), lengths) / 2
        if len(self._norms) > 1:  # as in Akaike's final prediction error
            score *= 1 + candidate.cost / sum(run.length for run in self.runs)
        observed = inside if self._own_basis else inside + self._missed
        return score, float(np.sqrt(max(observed.max(), output.max())))

    def _means(self, squares: Sequence[Array]) -> Array:
        """Of the ``squares`` along each run, in each norm."""
        return np.array([norm.mean(own) for norm in self._norms for own in squares])
