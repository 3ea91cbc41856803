"""Fit the polynomial part and the memory together on long runs, and search for the best form."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...dataset import Dataset
from ...experiments.starts import snapshot_starts
from ...experiments.training import counterexample_runs, training_runs
from ...selection import Fit, Selection
from ...stress import StressTest
from ..family import Family, Stage
from .arguments import OBSERVED, PREDICTIVE
from .features import build_dictionary, build_samples
from .refinement import refine
from .search import WORTHWHILE, Regressed, Search

_EFFORT, _REPAIR_EFFORT, _START_EFFORT = 20.0, 5.0, 3.0  # each unit is about a second
_HOPELESS = 0.03  # from this score no refinement catches up with a network
_PROMISING = 5  # times the best score: from a worse opening no descent catches up
_MATCH = 3e-3  # a polynomial that scores worse seldom beats a network


class Polynomial(Family):
    def suits(self) -> bool:
        return self.request.method == "auto" and not self.earlier_suffices

    def stages(self) -> Iterator[Stage]:
        yield training_runs, self.fit
        # If a better model failed the stress test, show it what the solver does there. Where a
        # network will win, those steps serve it better as ordinary training runs.
        bar = WORTHWHILE * self._selection.scores[self._best]
        unstable = self._selection.best_unstable(
            min(bar, _MATCH) if self.request.allows_network else bar
        )
        if isinstance(unstable, Regressed) and not self._selection.meets_target(self._best):
            bursts = self._stress.counterexamples(unstable)
            yield partial(counterexample_runs, bursts=bursts), partial(self.repair, unstable)
        yield snapshot_starts, self.fit_starts

    def fit(self, data: Dataset) -> Fit:
        """Search the arguments of the monomials and the features, then the poles; then refine."""
        request, longest = self.request, max(run.length for run in data.training)
        self._stress = StressTest(request, self.probe, data)
        self._selection = selection = Selection(
            self.request, data.norm, data.selection, self._stress
        )
        search = Search(selection, request.regularization)
        slowest = min(self.probe.settling / 3, longest / 30)
        self._best = self._search_arguments(search, data, slowest)
        if search.score(self._best) > _HOPELESS and request.allows_network:
            return self._fit(data)

        search.effort.allow(0.15 * _EFFORT)
        if self._best.choice.poles and not selection.settled:
            self._best = self._learn_poles(search, data, self._best, longest)
        search.effort.allow(0.25 * _EFFORT)
        if not selection.meets_target(self._best):
            refine(search, self._best, data)
        self._best = search.simplify(self._best)
        return self._fit(data)

    def repair(self, unstable: Regressed, data: Dataset) -> Fit:
        """Fit ``unstable`` again, now that the training runs hold the inputs that it failed on."""
        repaired = self._refit(self._selection, data, unstable, _REPAIR_EFFORT)
        self._best = min(self._best, repaired, key=self._selection.scores.__getitem__)
        return self._fit(data)

    def fit_starts(self, data: Dataset) -> Fit | None:
        """Add operators for given starts.

        They are a set of their own: covering the transients after such a start would cost the
        model for the reference state a digit or two.
        """
        stress = StressTest(
            self.request, self.probe, data, [*data.start_selection, *data.start_training]
        )
        norm = replace(data.norm, warm_up=0)
        selection = Selection(
            replace(self.request, target=None), norm, data.start_selection, stress
        )
        self._refit(selection, data, self._best, _START_EFFORT)
        started = selection.fit(data).candidate
        if not selection.is_stable(started):
            return None
        started = replace(started, description=f"{started.description}, with given starts")
        self._selection.add(started)
        fit = self._fit(data)
        candidate = started if fit.candidate is started else fit.candidate.with_starts(started)
        return replace(fit, candidate=candidate, serves_starts=True)

    def _fit(self, data: Dataset) -> Fit:
        return replace(self._selection.fit(data), serves_starts=self.probe.states is not None)

    def _search_arguments(self, search: Search, data: Dataset, slowest: float) -> Regressed:
        """Descend with one kind of arguments, then with the other.

        The second gets a shorter memory and a lighter ridge, with which it is more often stable.
        """
        request = self.request

        def opening(name: str, slowest: float, level: int, rival: float) -> Regressed:
            samples = build_samples(request, data, max(4.0, slowest), search.effort)
            dictionary = build_dictionary(request, samples, name, search.effort)
            return search.open(dictionary, self.probe.drifts, level, rival)

        plain = request.degree == 1 or request.lag == 0
        # Where few coordinates are seen, the hidden ones matter more.
        first, second = (OBSERVED, PREDICTIVE)[:: 1 if plain or data.rank >= 8 else -1]
        search.effort.allow(0.45 * _EFFORT)
        best = search.descend(opening(first, slowest, -5, np.inf))
        search.effort.allow(0.15 * _EFFORT)
        if plain or search.effort.spent or search.selection.settled:
            return best
        rival = _PROMISING * search.score(best)
        other = opening(second, slowest / 5, max(best.level - 1, -9), rival)
        if search.score(other) > rival:
            return best
        return min(best, search.descend(other), key=search.score)

    def _learn_poles(
        self, search: Search, data: Dataset, first: Regressed, longest: int
    ) -> Regressed:
        """Shorten the memory while that helps; if it does not, lengthen it."""
        best = first
        for factor in (1 / 5, 4):
            while not search.effort.spent:
                slowest = factor * best.dictionary.layout.slowest
                if not 3 <= slowest <= longest:
                    break
                moved = self._with_poles(search, data, best, slowest, search.score(best))
                if not search.score(moved) < WORTHWHILE * search.score(best):
                    break
                best = moved
            if best is not first:
                return search.descend(best)
        return best

    def _refit(
        self, selection: Selection, data: Dataset, model: Regressed, effort: float
    ) -> Regressed:
        """A brief search that starts from ``model``, which was fitted to fewer runs."""
        search = Search(selection, self.request.regularization)
        search.effort.allow(0.7 * effort)
        best = self._with_poles(search, data, model, model.dictionary.layout.slowest, np.inf)
        best = search.descend(best)
        search.effort.allow(0.3 * effort)
        refine(search, best, data)
        return best

    def _with_poles(
        self, search: Search, data: Dataset, model: Regressed, slowest: float, rival: float
    ) -> Regressed:
        """``model`` again, with its poles spread up to the time constant ``slowest``."""
        samples = build_samples(self.request, data, slowest, search.effort)
        dictionary = build_dictionary(self.request, samples, model.dictionary.name, search.effort)
        widths = tuple(map(min, model.choice.widths, dictionary.widths))
        choice = replace(model.choice, poles=len(samples.layout.poles), widths=widths)
        level = max(model.level, -6) if data.start_training else model.level
        return search.tune(dictionary, choice, level, rival)
