"""One equation of the paper: its long runs, its bases, and the models learned from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import svds

import opinf_nonint as oi
from opinf_nonint.adapters.observed import Indices, observed_indices
from opinf_nonint.protocol import Array

from .models import Learned, Recipe, required, try_learn

Point = dict[str, float] | None

_EVERY = 10
_COLUMNS_AT_ONCE = 50


@dataclass(frozen=True, eq=False)
class Run:
    """A run from rest: all of its outputs, and its whole state at each ``every``-th step."""

    inputs: Array
    parameters: Point
    every: int
    states: Array
    outputs: Array


@dataclass(eq=False)
class Case:
    """Makes each run, basis and model once, when a figure first asks for it.

    Attributes:
        simulator: Makes the simulator that shows a given fraction of its state.
        basis_inputs, test_inputs: The inputs and parameters of each long run.
        options: The arguments of ``learn`` that all models share.
        rank, lag: The largest n, and the paper's L.
    """

    simulator: Callable[[float], oi.Simulator]
    basis_inputs: Sequence[tuple[Array, Point]]
    test_inputs: Sequence[tuple[Array, Point]]
    options: dict[str, Any]
    rank: int
    lag: int
    _bases: dict[float, Array] = field(init=False, default_factory=dict)
    _models: dict[tuple[object, ...], Learned] = field(init=False, default_factory=dict)

    @cached_property
    def whole(self) -> oi.Simulator:
        """Fully observed, so that one long run serves every fraction."""
        return self.simulator(1.0)

    @cached_property
    def basis_runs(self) -> list[Run]:
        return [self.run(*entry) for entry in self.basis_inputs]

    @cached_property
    def tests(self) -> list[Run]:
        return [self.run(*entry) for entry in self.test_inputs]

    def run(self, inputs: Array, parameters: Point = None, every: int = _EVERY) -> Run:
        self.whole.set_state(None, parameters)
        first, chunk = self.whole.step(inputs[:, :0]), _COLUMNS_AT_ONCE * every
        states, outputs = [first.observations], [first.outputs]
        for start in range(0, inputs.shape[1], chunk):
            part = self.whole.step(inputs[:, start : start + chunk])
            states.append(part.observations[:, every::every].copy())
            outputs.append(part.outputs[:, 1:])
        return Run(inputs, parameters, every, np.hstack(states), np.hstack(outputs))

    def rows(self, fraction: float) -> Indices:
        return observed_indices(fraction, self.whole.info.n_observed)

    def basis(self, fraction: float, rank: int) -> Array:
        """The leading POD vectors of what is observed of the basis runs."""
        if fraction not in self._bases:
            snapshots = np.hstack([run.states[self.rows(fraction)] for run in self.basis_runs])
            start = np.random.default_rng(0).normal(size=min(snapshots.shape))
            vectors, values, _ = svds(snapshots, self.rank, v0=start)
            self._bases[fraction] = vectors[:, np.argsort(-values)]
        return self._bases[fraction][:, :rank]

    def learn(self, fraction: float, rank: int, recipe: Recipe, at: Point = None) -> Learned:
        """The model of ``recipe``: over all training parameters, or ``at`` one point alone."""
        key = fraction, rank, recipe, str(at)
        if key not in self._models:
            options = self.options | ({"parameters": at} if at else {})
            simulator, basis = self.simulator(fraction), self.basis(fraction, rank)
            self._models[key] = try_learn(simulator, recipe, basis=basis, **options)
        return self._models[key]

    def stagewise(self, fraction: float, rank: int) -> oi.ReducedModel:
        """At the paper's lag, from designed starts."""
        return required(self.learn(fraction, rank, Recipe("stagewise", self.lag)))
