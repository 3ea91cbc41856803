"""Refine a regressed model on the error of whole rollouts, by L-BFGS with adjoint gradients."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from ...models.monomials import monomials
from ...models.stepping import rollout
from ...protocol import Array, DivergenceError
from ..scoring import Fit
from ..subspace import Record
from .adjoint import sensitivities
from .effort import factor_cost, rollout_cost
from .search import Result

_ROLLOUTS_PER_GRADIENT = 5
_FEWEST, _MOST = 20, 150
_CHECKPOINTS = (5, 10, 20, 40, 70, 110)


class _Objective:
    """The squared rollout error on ``records``, in coordinates that whiten the regression."""

    def __init__(self, result: Result, records: Sequence[Record]) -> None:
        self.result, self.records = result, records
        self.structure = structure = result.search.structure(result.choice)
        self.dictionary, self.layout = structure.dictionary, structure.dictionary.layout
        ridge = result.ridge * structure.penalties
        self.solution = structure.regression.solve(ridge)
        size = len(structure.columns)
        factor = structure.regression.damped(ridge)[:size, :size] * structure.regression.norms
        self.whitening = solve_triangular(factor, np.eye(size))
        yardstick = result.search.contest.yardstick
        state_size = np.sqrt(np.mean([np.mean(np.sum(r.states**2, axis=0)) for r in records]))
        scale = np.append(np.full(self.layout.rank, state_size or 1.0), yardstick.output_scale)
        self.scale = scale[:, np.newaxis]

    def fit(self, change: Array, description: str = "") -> Fit:
        step = (change.reshape(self.solution.shape) * self.scale) @ self.whitening.T
        terms = self.structure.operators(self.solution + step)
        return Fit(description, terms, self.result.fit.parameter_map)

    def __call__(self, change: Array) -> tuple[float, Array]:
        fit = self.fit(change)
        loss, gradient = 0.0, np.zeros_like(self.solution)
        for record in self.records:
            try:
                part, slope = self._on(fit, record)
            except DivergenceError:
                return np.inf, np.zeros_like(change)
            loss, gradient = loss + part, gradient + slope
        return loss, ((gradient @ self.whitening) * self.scale).ravel()

    def _on(self, fit: Fit, record: Record) -> tuple[float, Array]:
        layout, structure, point = self.layout, self.structure, record.burst.parameters
        operators = fit.at(point)
        initial = None if record.burst.from_reference else record.states[:, 0]
        states, _ = rollout(operators, record.inputs, initial, limit=1e30)
        error = (states[: layout.measured] - layout.measurements(record))[:, 1:] / self.scale
        signals = np.zeros((layout.size, record.length))
        signals[structure.states] = states[:, :-1]
        signals[layout.inputs], signals[-1] = record.inputs - layout.rest[:, np.newaxis], 1
        arguments = structure.argument @ signals
        products = monomials(arguments, operators.widths)
        pull = sensitivities(operators, np.vstack([arguments, products]), 2 * error / self.scale)
        slope = np.zeros((layout.measured, self.dictionary.size))
        slope[:, : layout.size] = (pull @ signals.T) @ self.dictionary.linear.T
        slope[:, structure.monomials] = pull @ products.T
        weights = fit.parameter_map.weights(point)[self.dictionary.term[structure.columns]]
        return float(np.sum(error**2)), slope[:, structure.features] * weights


def refine(result: Result, records: Sequence[Record]) -> None:
    """Enter refinements of ``result`` in its contest, if the effort left allows enough of them."""
    effort, contest = result.search.effort, result.search.contest
    cost = _ROLLOUTS_PER_GRADIENT * rollout_cost(result.fit.terms[0], records)
    if not (1e-11 < result.score < np.inf and effort.affords(_FEWEST * cost)):
        return
    objective = _Objective(result, records)
    effort.charge(factor_cost(2 * len(objective.whitening), len(objective.whitening)))
    start = np.zeros(objective.solution.size)
    first, slope = objective(start)
    if not (np.isfinite(first) and np.linalg.norm(slope) > 0):
        return
    # Scaled so that the first step, which has unit length, lowers the error by about a tenth.
    unit = 0.1 * first / np.linalg.norm(slope)

    def scaled(change: Array) -> tuple[float, Array]:
        effort.charge(cost)
        loss, gradient = objective(unit * change)
        if not loss < 1e3 * first:
            return 1e3, np.zeros_like(change)
        return loss / first, gradient * (unit / first)

    def enter(change: Array, iteration: int) -> None:
        description = f"{result.fit.description}, refined in {iteration} iterations"
        contest.enter(objective.fit(unit * change, description))

    iterations = count(1)

    def checkpoint(change: Array) -> None:
        if (iteration := next(iterations)) in _CHECKPOINTS:
            enter(change, iteration)
        if effort.spent:
            raise StopIteration

    options = {"maxiter": _MOST, "maxcor": 30, "ftol": 1e-10, "gtol": 0}
    found = minimize(
        scaled, start, jac=True, method="L-BFGS-B", callback=checkpoint, options=options
    )
    if found.nit not in (0, *_CHECKPOINTS):
        enter(found.x, found.nit)
