"""Choose a method's settings by its error on the validation runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import opinf_nonint as oi

from ..cases import Case
from ..errors import Surrogate
from .data import Run, thinned


class Judge:
    """Scores models by the error that the case is judged on, and keeps the best."""

    def __init__(self, case: Case, runs: Sequence[Run]) -> None:
        self._by_output, self._runs = case.judged == "output", runs
        self._best: Surrogate | None = None
        self._least = np.inf

    def score(self, model: Surrogate, **settings: Any) -> float:
        """The worst over the runs."""
        try:
            error = float(np.max([self._error(model, run) for run in self._runs]))
        except oi.DivergenceError:
            error = np.inf
        error = error if np.isfinite(error) else np.inf
        if self._best is None or error < self._least:
            choice = ", ".join(f"{name} {value}" for name, value in settings.items())
            self._best = replace(model, choice=f"{model.choice} {choice}".strip())
            self._least = error
        return error

    def best(self) -> Surrogate:
        if self._best is None:
            raise oi.LearningError("no setting gave a model")
        return self._best

    def _error(self, model: Surrogate, run: Run) -> float:
        coordinates, outputs = model.predict(run.inputs, run.point)
        if self._by_output:
            true, predicted = run.outputs, outputs
        else:
            true = run.directions @ thinned(run.coordinates, 200)
            predicted = model.basis @ thinned(coordinates, 200)
        return float(np.linalg.norm(true - predicted) / np.linalg.norm(true))


def descend(score: Callable[..., float], axes: Mapping[str, Sequence[Any]], sweeps: int) -> None:
    """From the first value of each setting, try all values of one at a time and keep the best."""
    scores: dict[tuple[Any, ...], float] = {}

    def cached(settings: dict[str, Any]) -> float:
        key = tuple(settings.values())
        if key not in scores:
            scores[key] = score(**settings)
        return scores[key]

    current = {name: values[0] for name, values in axes.items()}
    for name in list(axes) * sweeps:
        current = min((current | {name: value} for value in axes[name]), key=cached)
