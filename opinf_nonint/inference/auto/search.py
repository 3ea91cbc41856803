"""Choose the features and the ridge weight of a regressed model, by rollouts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ..scoring import Contest, Fit
from .assembly import Beginning, Structure
from .dictionary import Choice, Dictionary
from .effort import Effort, factor_cost, rollout_cost, vetting_cost

_LEVELS = range(-14, 0)  # the ridge weights, as powers of ten
_USUAL_LEVEL = -5
_WORTHWHILE = 0.9
_OPTIONS = ("widths", "poles", "active", "natural", "outputs", "constant", "parameter_degree")


@dataclass(frozen=True, eq=False)
class Result:
    fit: Fit
    search: "Search"
    choice: Choice
    level: int

    @property
    def score(self) -> float:
        return self.search.contest.scores[self.fit]

    @property
    def ridge(self) -> float:
        return self.search.ridge(self.level)


@dataclass(frozen=True, eq=False)
class Search:
    """A descent over one dictionary. ``name`` says what its monomials are of.

    Every model that it tries is kept in ``results``.
    """

    dictionary: Dictionary
    name: str
    beginning: Beginning
    contest: Contest
    effort: Effort
    regularization: float | None
    results: dict[Fit, Result]

    def ridge(self, level: int) -> float:
        return 10.0**level if self.regularization is None else max(self.regularization, 1e-15)

    def structure(self, choice: Choice) -> Structure:
        return Structure(self.dictionary, choice, self.beginning)

    def tune(self, choice: Choice, level: int = _USUAL_LEVEL, rival: float = np.inf) -> Result:
        """The best ridge weight for ``choice``, downhill from ``level``.

        A result that scores below ``rival`` has passed the vetting.
        """
        structure = self.structure(choice)
        columns = len(structure.columns)
        self.effort.charge(factor_cost(len(self.dictionary.feature), columns))
        results: dict[int, Result] = {}

        def attempt(level: int) -> None:
            if (
                level in results
                or level not in _LEVELS
                or (results and self.regularization is not None)
            ):
                return
            weight = self.ridge(level)
            terms = structure.operators(structure.regression.solve(weight * structure.penalties))
            fit = Fit(self._describe(choice, weight), terms, self.dictionary.samples.terms)
            self.contest.enter(fit)
            results[level] = self.results[fit] = Result(fit, self, choice, level)
            rollouts = rollout_cost(terms[0], self.contest.records)
            self.effort.charge(factor_cost(columns // 2, columns) + rollouts)

        def best() -> Result:
            return min(results.values(), key=lambda result: result.score)

        attempt(level)
        for other in (level + 1, level - 1, level + 2, level - 3, level + 3):
            if best().score > 1:
                attempt(other)
        score = np.inf
        while best().score < 0.98 * score:
            score, level = best().score, best().level
            attempt(level - 1)
            attempt(level + 1)
        while (leader := best()).score < rival:
            self.effort.charge(vetting_cost(leader.fit.terms[0], self.contest.records))
            if self.contest.confirm(leader.fit):
                break
            attempt(leader.level + 1)
        return best()

    def descend(self, current: Result) -> Result:
        """Change one option at a time while that helps, and the effort lasts."""
        tried = {current.choice}
        before = None
        while current is not before:
            before = current
            for option in _OPTIONS:
                for choice in self._neighbours(current.choice, option):
                    if choice in tried or self.effort.spent or self.contest.settled:
                        continue
                    tried.add(choice)
                    result = self.tune(choice, current.level, current.score)
                    simpler = result.fit.size < current.fit.size
                    if result.score < (1 if simpler else _WORTHWHILE) * current.score:
                        current = result
        return current

    def _neighbours(self, choice: Choice, option: str) -> Iterator[Choice]:
        layout, full = self.dictionary.layout, self.dictionary.widths
        if option == "widths":
            for degrees in sorted({1, 2, len(full)} & set(range(len(full) + 1))):
                yield replace(choice, widths=full[:degrees])
            for share in (0.7, 0.45):
                narrow = tuple(ceil(share * width) for width in full[: len(choice.widths)])
                yield replace(choice, widths=narrow)
        elif option == "active":
            for share in (1, 0.6, 0.3):
                yield replace(choice, active=ceil(share * layout.rank))
        elif option == "poles":
            for share in (1, 0.7, 0.4, 0):
                yield replace(choice, poles=ceil(share * len(layout.poles)))
        elif option == "natural":
            yield replace(choice, natural=not choice.natural)
        elif option == "outputs" and len(layout.heard):
            yield replace(choice, outputs=not choice.outputs)
        elif option == "constant":
            yield replace(choice, constant=not choice.constant)
        elif option == "parameter_degree" and choice.parameter_degree > 1:
            yield replace(choice, parameter_degree=choice.parameter_degree - 1)

    def _describe(self, choice: Choice, weight: float) -> str:
        layout = self.dictionary.layout
        fed_back = f"{choice.active} of {layout.rank} coordinates"
        outputs = " and the outputs" if choice.outputs and len(layout.heard) else ""
        parts = [f"regression on {fed_back}{outputs}", f"degree {len(choice.widths) + 1}"]
        if choice.widths:
            parts[-1] += f" in {'/'.join(map(str, choice.widths))} {self.name}"
        if choice.poles:
            reach = -1 / np.log(layout.poles[choice.poles - 1])
            parts.append(f"{choice.poles} memory poles up to {reach:.0f} steps")
        if choice.constant:
            parts.append("a constant")
        if choice.parameter_degree:
            parts.append(f"degree {choice.parameter_degree} in the parameters")
        return ", ".join([*parts, f"{'' if choice.natural else 'scaled '}ridge {weight:.0e}"])
