"""Any solver: fit the polynomial part and the memory together on long bursts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from math import ceil
from operator import attrgetter

import numpy as np

from ...protocol import Array, Parameters
from ..excitation import Excitation
from ..least_squares import regression
from ..scoring import Contest
from ..subspace import Record
from .arguments import affordable_widths, observed_arguments, predictive_arguments
from .assembly import Beginning
from .dictionary import Choice, Dictionary
from .effort import Effort, factor_cost
from .layout import Layout, spread_poles
from .refinement import refine
from .samples import Samples
from .search import Result, Search

_POLES = 7
_FILTERED = 8
_MONOMIALS = 420
_DEGREE = 5
# Per equation, counting each parameter term.
_LINEAR_COLUMNS, _MONOMIAL_COLUMNS = 900, 1000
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

    def run(self, effort: float, slowest: float | None = None) -> float:
        """Search with ``effort``. Returns the best memory's slowest time constant, in steps."""
        job = self.excitation.experiment.job
        longest = max(record.length for record in self.long)
        learn_poles = slowest is None and job.lag != 0
        slowest = slowest or max(4.0, min(self.excitation.pace.slow / 3, longest / 30))
        self.effort.allow(0.5 * effort)
        samples = self._samples(slowest)
        names = list(_ARGUMENTS)[: 1 if job.degree == 1 else None]
        openings = sorted((self._open(samples, name) for name in names), key=attrgetter("score"))
        best = min((result.search.descend(result) for result in openings), key=attrgetter("score"))

        self.effort.allow(0.2 * effort)
        for factor in (
            (1 / 5, 4) if learn_poles and best.choice.poles and not self.contest.settled else ()
        ):
            first = slowest
            while 3 <= slowest * factor <= longest and not self.effort.spent:
                moved = self._moved(best, slowest * factor)
                if not moved.score < 0.9 * best.score:
                    break
                best, slowest = moved, slowest * factor
            if slowest != first:
                best = best.search.descend(best)
                break

        self.effort.allow(0.3 * effort)
        refine(best, [*self.long, *self.short])
        return slowest

    def _open(self, samples: Samples, name: str) -> Result:
        """The best of a few plain choices, one per low degree."""
        search, layout = self._search(samples, name), samples.layout
        degree = max(sum(term) for term in samples.terms.exponents)
        plain = Choice(layout.rank, True, len(layout.poles), (), self.drifts, degree)
        widths, degrees = search.dictionary.widths, range(3)
        if _ARGUMENTS[name] is predictive_arguments:
            # The trailing ones are mostly noise, and the linear model has been tried.
            widths, degrees = tuple(ceil(0.7 * width) for width in widths), range(1, 3)
        choices = {replace(plain, widths=widths[:count]): None for count in degrees}
        return min(map(search.tune, choices), key=attrgetter("score"))

    def _moved(self, best: Result, slowest: float) -> Result:
        """``best`` again, with its poles spread up to another time constant."""
        search = self._search(self._samples(slowest), best.search.name)
        widths = tuple(map(min, best.choice.widths, search.dictionary.widths))
        return search.tune(
            replace(best.choice, poles=_POLES, widths=widths), best.level, best.score
        )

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
        options = [job.parameters.terms(degree) for degree in (4, 3, 2, 1)]
        terms = next(
            (t for t in options if len(t.exponents) * layout.size <= _LINEAR_COLUMNS), options[-1]
        )
        return Samples(layout, terms, self.long, self.short, self._origin)

    def _origin(self, point: Parameters) -> Record:
        return self.contest.yardstick.subspace.reduce(self.excitation.experiment.origin(point))

    def _search(self, samples: Samples, name: str) -> Search:
        job = self.excitation.experiment.job
        degrees = np.array([sum(term) for term in samples.terms.exponents])
        monomial_degree = 2 if np.count_nonzero(degrees <= 2) <= 6 else 1
        count = min(_MONOMIALS, _MONOMIAL_COLUMNS // int(np.sum(degrees <= monomial_degree)))
        argument = _ARGUMENTS[name](samples)
        widths = affordable_widths(len(argument), count, job.degree or _DEGREE)
        dictionary = Dictionary(samples, argument, widths, monomial_degree)
        rows = sum(len(block.instants) for block in samples.blocks)
        self.effort.charge(2 * factor_cost(rows, len(dictionary.feature)))
        beginning = self._beginning(samples)
        return Search(dictionary, name, beginning, self.contest, self.effort, job.regularization)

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
