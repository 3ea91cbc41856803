"""Run a fitted model against recorded runs, and measure its errors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..models.operators import Operators
from ..models.parametric import ParameterMap, blend
from ..models.report import Candidate
from ..models.stepping import rollout
from ..protocol import Array, DivergenceError, Parameters
from .noise import noise_level
from .subspace import Record, Subspace

_ROUND_OFF = 1e-14
_SETTLED = 1e-10
_EXACT = 1e-12  # below this, a larger model would only fit round-off
_CONTENDER = 1.2
_POOR = 0.03


@dataclass(frozen=True, eq=False)
class Fit:
    """A model's operators, one set per parameter term; ``start_terms`` serve given starts."""

    description: str
    terms: Sequence[Operators]
    parameter_map: ParameterMap = field(default_factory=ParameterMap)
    start_terms: Sequence[Operators] = ()

    @property
    def rank(self) -> int:
        return self.terms[0].rank

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return len(self.terms) * sum(array.size for array in self.terms[0].arrays().values())

    def at(self, parameters: Parameters, *, started: bool = False) -> Operators:
        terms = (started and self.start_terms) or self.terms
        return blend(terms, self.parameter_map.weights(parameters))

    def with_starts(self, other: "Fit") -> "Fit":
        """With ``other`` for given starts. Its parameter terms must lead ours."""
        missing = len(self.terms) - len(other.terms)
        zero = blend(other.terms[:1], np.zeros(1))
        return replace(self, start_terms=[*other.terms, *[zero] * missing])

    def follow(self, record: Record, limit: float = np.inf) -> tuple[Array, Array]:
        """The model's reduced coordinates and outputs on the burst of ``record``."""
        initial = None if record.burst.from_reference else record.states[:, 0]
        operators = self.at(record.burst.parameters, started=initial is not None)
        return rollout(operators, record.inputs, initial, limit=limit, memory=False)


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What errors are relative to: deviations from the reference, each output by its own size."""

    subspace: Subspace
    output_reference: Array
    output_scale: Array

    @classmethod
    def of(cls, subspace: Subspace, reference: Array, training: Sequence[Record]) -> "Yardstick":
        squares = sum(np.sum((r.outputs - reference[:, np.newaxis]) ** 2, axis=1) for r in training)
        scale = np.sqrt(squares / sum(r.length + 1 for r in training))
        # An output that never moves is measured against its value.
        still = scale <= 100 * _ROUND_OFF * np.abs(reference)
        fallback = np.where(reference == 0, 1.0, np.abs(reference))
        # So is one that is the round-off of a sum that cancels: both tiny and rough.
        states = max(np.abs(record.states).max() for record in training)
        for i in np.flatnonzero(scale < 100 * _ROUND_OFF * states):
            start = training[0].outputs[[i], :100] - reference[i]
            still[i] |= noise_level(start) > 0.1 * np.abs(start).mean()
        return cls(subspace, reference, np.where(still, fallback, scale))

    def state_gap(self, record: Record, states: Array) -> Array:
        """The squared error inside the basis at each instant."""
        return self._squares(record.states - states)

    def state_size(self, record: Record) -> Array:
        return self._squares(record.states) + record.missed

    def output_gap(self, record: Record, outputs: Array) -> Array:
        """The squared error of each output at each instant."""
        return ((record.outputs - outputs) / self.output_scale[:, np.newaxis]) ** 2

    def output_size(self, record: Record) -> Array:
        return self.output_gap(record, self.output_reference[:, np.newaxis])

    def _squares(self, states: Array) -> Array:
        weighted = self.subspace.metric @ states
        return np.einsum("ik,ik->k", weighted, weighted)


def relative(gap: float, size: float, count: int) -> float:
    """``sqrt(gap / size)``; where nothing moved, the root mean square of ``count`` gaps."""
    return float(np.sqrt(gap / (size if size > count * _ROUND_OFF**2 else count)))


class Contest:
    """Scores fits on the selection runs and remembers each of them.

    The score is the mean of the error inside the basis and that of the outputs. To win, a fit
    must also pass ``vet``.
    """

    def __init__(
        self,
        yardstick: Yardstick,
        records: Sequence[Record],
        vet: Callable[[Fit], bool] | None = None,
    ) -> None:
        self.yardstick, self.records, self._vet = yardstick, records, vet
        self.scores: dict[Fit, float] = {}
        self.fragile: Fit | None = None
        self._vetted: dict[Fit, float] = {}
        self._count = sum(r.length + 1 for r in records)
        self._state_size = sum(yardstick.state_size(r).sum() for r in records)
        self._output_size = np.sum([yardstick.output_size(r).sum(axis=1) for r in records], axis=0)
        # An output that is mere noise, such as a sum that cancels, must not decide.
        noise = [[noise_level(row[np.newaxis]) for row in r.outputs] for r in records]
        relative_noise = np.min(noise, axis=0) / yardstick.output_scale
        self._telling = np.flatnonzero(relative_noise < 0.3)

    @property
    def projection_error(self) -> float:
        return relative(sum(r.missed.sum() for r in self.records), self._state_size, self._count)

    @property
    def settled(self) -> bool:
        """Whether an entry is as good as exact."""
        return any(score <= _SETTLED and self.confirm(fit) for fit, score in self.scores.items())

    def score(self, fit: Fit) -> float:
        state_gap, output_gap = 0.0, np.zeros_like(self._output_size)
        for record in self.records:
            try:
                states, outputs = fit.follow(record, limit=1e100)
            except DivergenceError:
                return np.inf
            state_gap += self.yardstick.state_gap(record, states).sum()
            output_gap += self.yardstick.output_gap(record, outputs).sum(axis=1)
        observed = relative(state_gap, self._state_size, self._count)
        errors = [relative(output_gap[i], self._output_size[i], self._count) for i in self._telling]
        return float(observed + np.mean(errors)) / 2 if errors else observed

    def enter(self, fit: Fit) -> None:
        self.scores[fit] = self.score(fit)

    def confirm(self, fit: Fit) -> bool:
        """Vet an entry, once. If it fails, it counts as diverged from then on."""
        if self._vet and fit not in self._vetted and np.isfinite(self.scores[fit]):
            self._vetted[fit] = self.scores[fit]
            if not self._vet(fit):
                self.scores[fit] = np.inf
        return bool(np.isfinite(self.scores[fit]))

    def winner(self) -> Fit:
        """The smallest entry that scores about as well as the best, and passes the vetting.

        One that fails it wins only if all that pass are both poor and far worse.
        """
        while True:
            bar = max(_CONTENDER * min(self.scores.values()), _EXACT)
            contenders = [fit for fit, score in self.scores.items() if score <= bar]
            fit = min(contenders, key=lambda fit: fit.size)
            if np.isinf(bar) or self.confirm(fit):
                break
        if self.scores[fit] > _POOR and (boldest := self.rejected_below(self.scores[fit] / 10)):
            self.scores[boldest], self.fragile = self._vetted[boldest], boldest
            return boldest
        return fit

    def rejected_below(self, score: float) -> Fit | None:
        """The best entry that failed the vetting, if it scored below ``score``."""
        failed = [
            fit for fit, own in self._vetted.items() if own < score and np.isinf(self.scores[fit])
        ]
        return min(failed, key=self._vetted.__getitem__, default=None)

    def candidates(self, chosen: Fit) -> list[Candidate]:
        return [
            Candidate(fit.description, score if np.isfinite(score) else None, fit is chosen)
            for fit, score in self.scores.items()
        ]
