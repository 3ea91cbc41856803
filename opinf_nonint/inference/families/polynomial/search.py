"""Choose the features and the ridge weight of a polynomial model, by rollouts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ...candidate import Candidate
from ...effort import Effort
from ...selection import Selection
from .arguments import PREDICTIVE
from .cost import factor_cost, rollout_cost
from .dictionary import Choice, Dictionary
from .structure import Structure

WORTHWHILE = 0.9  # a larger model must lower the score to this share
_LEVELS = range(-14, 0)  # the ridge weights, as powers of ten
_OPTIONS = ("widths", "poles", "active", "natural", "outputs", "constant", "parameter_degree")


@dataclass(frozen=True, eq=False, kw_only=True)
class Regressed(Candidate):
    """A candidate that remembers its regression, so that a search can go on from it."""

    dictionary: Dictionary
    choice: Choice
    level: int
    ridge: float


class Search:
    """Adds what it tries to ``selection``, and charges it to ``effort``."""

    def __init__(self, selection: Selection, regularization: float | None) -> None:
        self.selection, self.effort = selection, Effort()
        self._regularization = regularization
        self._tuned: set[tuple[Dictionary, Choice]] = set()

    def score(self, candidate: Candidate) -> float:
        return self.selection.scores[candidate]

    def tune(
        self, dictionary: Dictionary, choice: Choice, level: int = -5, rival: float = np.inf
    ) -> Regressed:
        """The best ridge weight for ``choice``, downhill from ``10^level``.

        A result that scores below ``rival`` has passed the stress test.
        """
        structure, fixed = Structure(dictionary, choice), self._regularization is not None
        self.effort.charge(factor_cost(len(dictionary.feature), len(structure.columns)))
        self._tuned.add((dictionary, choice))
        tried: dict[int, Regressed] = {}

        def attempt(level: int) -> None:
            if level not in tried and level in _LEVELS and not (tried and fixed):
                tried[level] = self._regress(structure, level)

        def best() -> Regressed:
            return min(tried.values(), key=self.score)

        attempt(level)
        for other in (level + 1, level - 1, level + 2, level - 3, level + 3):
            if self.score(best()) > 1:
                attempt(other)
        score = np.inf
        while self.score(best()) < 0.98 * score:
            score, level = self.score(best()), best().level
            attempt(level - 1)
            attempt(level + 1)
        while self.score(leader := best()) < rival:
            # The stress test is longer than the selection runs, but it ends at the first failure.
            self.effort.charge(2 * rollout_cost(leader.terms[0], self.selection.runs))
            if self.selection.is_stable(leader):
                break
            attempt(leader.level + 1)
        return best()

    def open(self, dictionary: Dictionary, constant: bool, level: int, rival: float) -> Regressed:
        """The best of a few plain choices. If it scores below ``rival``, it is stable.

        The largest goes first, as it mostly wins and then spares the others their stress test.
        """
        layout, cubic = dictionary.layout, dictionary.widths[:2]
        degree = max(dictionary.samples.terms.degrees)
        share = 0.7 if dictionary.name == PREDICTIVE else 1  # the trailing ones may be mere noise
        narrow = tuple(ceil(share * width) for width in cubic)
        tuned: list[Regressed] = []
        for widths in dict.fromkeys([cubic, narrow, narrow[:1], ()]):
            choice = Choice(layout.rank, True, len(layout.poles), widths, constant, degree)
            tuned.append(self.tune(dictionary, choice, level, rival))
            rival = min(rival, self.score(tuned[-1]))
        return min(reversed(tuned), key=self.score)

    def descend(self, current: Regressed) -> Regressed:
        """Change one option at a time while that helps, and the effort lasts."""
        dictionary, before = current.dictionary, None
        while current is not before:
            before = current
            for option in _OPTIONS:
                for choice in _neighbours(dictionary, current.choice, option):
                    known = (dictionary, choice) in self._tuned
                    if known or self.effort.spent or self.selection.settled:
                        continue
                    result = self.tune(dictionary, choice, current.level, self.score(current))
                    share = 1 if result.cost < current.cost else WORTHWHILE
                    if self.score(result) < share * self.score(current):
                        current = result
        return current

    def simplify(self, current: Regressed) -> Regressed:
        """Drop features for as long as the target is still met."""
        tried, before = {current.choice}, None
        while current is not before and self.selection.meets_target(current):
            before = current
            for kind in range(5):
                choice = _simpler(current.choice)[kind]
                if choice not in tried:
                    tried.add(choice)
                    result = self.tune(current.dictionary, choice, current.level, rival=0)
                    current = result if self.selection.meets_target(result) else current
        return current

    def _regress(self, structure: Structure, level: int) -> Regressed:
        given, dictionary, choice = self._regularization, structure.dictionary, structure.choice
        ridge = 10.0**level if given is None else max(given, 1e-15)
        terms = structure.operators(structure.regression.solve(ridge * structure.penalties))
        candidate = Regressed(
            _describe(dictionary, choice, ridge),
            terms,
            dictionary.samples.terms,
            dictionary=dictionary,
            choice=choice,
            level=level,
            ridge=ridge,
        )
        self.selection.add(candidate)
        columns, rollouts = len(structure.columns), rollout_cost(terms[0], self.selection.runs)
        self.effort.charge(factor_cost(columns // 2, columns) + rollouts)
        return candidate


def _neighbours(dictionary: Dictionary, choice: Choice, option: str) -> Iterator[Choice]:
    layout, full = dictionary.layout, dictionary.widths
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
    elif option == "outputs" and len(layout.feedback):
        yield replace(choice, outputs=not choice.outputs)
    elif option == "constant":
        yield replace(choice, constant=not choice.constant)
    elif option == "parameter_degree" and choice.parameter_degree > 1:
        yield replace(choice, parameter_degree=choice.parameter_degree - 1)


def _simpler(choice: Choice) -> list[Choice]:
    widths = choice.widths
    return [
        replace(choice, widths=widths[:-1]),
        replace(choice, widths=tuple(max(1, int(0.75 * width)) for width in widths)),
        replace(choice, poles=int(0.75 * choice.poles)),
        replace(choice, active=max(1, int(0.75 * choice.active))),
        replace(choice, outputs=False),
    ]


def _describe(dictionary: Dictionary, choice: Choice, ridge: float) -> str:
    layout = dictionary.layout
    fed_back = f"{choice.active} of {layout.rank} coordinates"
    outputs = " and the outputs" if choice.outputs and len(layout.feedback) else ""
    parts = [f"regression on {fed_back}{outputs}", f"degree {len(choice.widths) + 1}"]
    if choice.widths:
        parts[-1] += f" in {'/'.join(map(str, choice.widths))} {dictionary.name}"
    if choice.poles:
        reach = -1 / np.log(layout.poles[choice.poles - 1])
        parts.append(f"{choice.poles} memory poles up to {reach:.0f} steps")
    if choice.constant:
        parts.append("a constant")
    if choice.parameter_degree:
        parts.append(f"degree {choice.parameter_degree} in the parameters")
    return ", ".join([*parts, f"{'' if choice.natural else 'scaled '}ridge {ridge:.0e}"])
