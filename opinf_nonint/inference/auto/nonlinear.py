"""Any solver: fit the polynomial part and the memory together on long bursts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from operator import attrgetter

import numpy as np

from ...protocol import Array, Parameters
from ..excitation import Excitation
from ..least_squares import regression
from ..scoring import Contest, Fit
from ..subspace import Record
from .arguments import affordable_widths, observed_arguments, predictive_arguments
from .assembly import Beginning
from .dictionary import Choice, Dictionary
from .effort import Effort, factor_cost, filtering_cost
from .layout import Layout, spread_poles
from .refinement import refine
from .samples import Samples
from .search import Result, Search

_POLES = 7
_FILTERED = 8
_MONOMIALS = 420
_DEGREE, _PARAMETRIC_DEGREE = 5, 3
# Per equation, counting each parameter term.
_LINEAR_COLUMNS, _MONOMIAL_COLUMNS = 900, 850
_ARGUMENTS: dict[str, Callable[[Samples], Array]] = {
    "coordinates and inputs": observed_arguments,
    "predictive states and inputs": predictive_arguments,
}


@dataclass(frozen=True, eq=False)
class Regressor:
    """Fits the ``long`` runs, and ``short`` ones from given starts, for ``contest``."""

    excitation: Excitation
    contest: Contest
    long: Sequence[Record]
    short: Sequence[Record]
    drifts: bool
    effort: Effort = field(default_factory=Effort)
    results: dict[Fit, Result] = field(default_factory=dict)

    def run(self, effort: float) -> Result:
        """Search with about ``effort``: the arguments, the features, the poles, then refinement."""
        job = self.excitation.experiment.job
        longest = max(record.length for record in self.long)
        samples = self._samples(max(4.0, min(self.excitation.pace.slow / 3, longest / 30)))
        # Where few coordinates are seen, the hidden ones matter more.
        names = list(_ARGUMENTS)[:: 1 if samples.layout.rank >= _FILTERED else -1]
        if job.degree == 1 or job.lag == 0:
            names = list(_ARGUMENTS)[:1]
        results: list[Result] = []
        for name, share in zip(names, (0.45, 0.15), strict=False):
            self.effort.allow(share * effort)
            if not results or not (self.effort.spent or self.contest.settled):
                opening = self._open(samples, name)
                results.append(opening.search.descend(opening))
        best = min(results, key=attrgetter("score"))

        self.effort.allow(0.15 * effort)
        if best.choice.poles and not self.contest.settled:
            best = self._learn_poles(best, longest)
        self.effort.allow(0.25 * effort)
        refine(best, self.long)
        return best

    def follow(self, model: Result, effort: float) -> Result:
        """A brief search that starts from ``model``, which was fitted to fewer runs."""
        self.effort.allow(0.7 * effort)
        best = self._moved(model, model.search.dictionary.layout.slowest, rival=np.inf)
        best = best.search.descend(best)
        self.effort.allow(0.3 * effort)
        refine(best, [*self.long, *self.short])
        return best

    def _learn_poles(self, first: Result, longest: int) -> Result:
        """Shorten the memory while that helps; if it does not, lengthen it."""
        best = first
        for factor in (1 / 5, 4):
            while not self.effort.spent:
                slowest = factor * best.search.dictionary.layout.slowest
                if not 3 <= slowest <= longest:
                    break
                moved = self._moved(best, slowest, rival=best.score)
                if not moved.score < 0.9 * best.score:
                    break
                best = moved
            if best is not first:
                return best.search.descend(best)
        return best

    def _open(self, samples: Samples, name: str) -> Result:
        """The best of a few plain choices, one per low degree."""
        search, layout = self._search(samples, name), samples.layout
        degree = max(samples.terms.degrees)
        plain = Choice(layout.rank, True, len(layout.poles), (), self.drifts, degree)
        widths = search.dictionary.widths
        if _ARGUMENTS[name] is predictive_arguments:  # the trailing ones are mostly noise
            widths = tuple(ceil(0.7 * width) for width in widths)
        choices = {replace(plain, widths=widths[:count]): None for count in range(3)}
        return min(map(search.tune, choices), key=attrgetter("score"))

    def _moved(self, model: Result, slowest: float, rival: float) -> Result:
        """``model`` again, with its poles spread up to the time constant ``slowest``."""
        search = self._search(self._samples(slowest), model.search.name)
        choice = replace(
            model.choice,
            poles=len(search.dictionary.layout.poles),
            widths=tuple(map(min, model.choice.widths, search.dictionary.widths)),
        )
        return search.tune(choice, max(model.level, -6) if self.short else model.level, rival)

    def _samples(self, slowest: float) -> Samples:
        experiment = self.excitation.experiment
        job, rank = experiment.job, self.contest.yardstick.subspace.rank
        started = any(not r.burst.from_reference for r in [*self.long, *self.short])
        layout = Layout(
            rank=rank,
            filtered=min(rank, _FILTERED),
            started=min(rank, _FILTERED) * started,
            poles=spread_poles(1, slowest, 0 if job.lag == 0 else _POLES),
            rest=job.rest,
            output_reference=experiment.output_reference,
        )
        options = [job.parameters.terms(degree) for degree in (3, 2, 1)]
        terms = next(
            (t for t in options if len(t.exponents) * layout.size <= _LINEAR_COLUMNS), options[-1]
        )
        self.effort.charge(filtering_cost(layout.size, self.long))
        return Samples(layout, terms, self.long, self.short, self._origin)

    def _origin(self, point: Parameters) -> Record:
        return self.contest.yardstick.subspace.reduce(self.excitation.experiment.origin(point))

    def _search(self, samples: Samples, name: str) -> Search:
        job = self.excitation.experiment.job
        degrees = np.array(samples.terms.degrees)
        monomial_degree = 2 if np.count_nonzero(degrees <= 2) <= 6 else 1
        count = min(_MONOMIALS, _MONOMIAL_COLUMNS // int(np.sum(degrees <= monomial_degree)))
        highest = _PARAMETRIC_DEGREE if job.parameters.varies else _DEGREE
        argument = _ARGUMENTS[name](samples)
        widths = affordable_widths(len(argument), count, job.degree or highest)
        dictionary = Dictionary(samples, argument, widths, monomial_degree)
        rows = sum(len(block.instants) for block in samples.blocks)
        self.effort.charge(2 * factor_cost(rows, len(dictionary.feature)))
        beginning = self._beginning(samples)
        return Search(
            dictionary, name, beginning, self.contest, self.effort, job.regularization, self.results
        )

    def _beginning(self, samples: Samples) -> Beginning:
        layout, design = samples.layout, self.excitation.experiment.job.parameters

        def first(record: Record) -> Array:
            return layout.measurements(record)[:, 0]

        origins = np.array([first(self._origin(point)) for point in design.points])
        records = [*self.long, *self.short]
        offsets = np.array([first(r) - first(self._origin(r.burst.parameters)) for r in records]).T
        return Beginning(
            np.linalg.pinv(design.values(samples.terms)) @ origins,
            regression(offsets[: layout.rank], offsets[layout.rank :]).solve(1e-8),
        )
