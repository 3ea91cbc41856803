"""Refine a regressed model on the error of whole rollouts, by L-BFGS with adjoint gradients."""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import minimize

from ...models.stepping import rollout
from ...protocol import Array, DivergenceError
from ..scoring import Fit
from ..subspace import Record
from .adjoint import gradient
from .effort import factor_cost, rollout_cost
from .search import Result

_ROLLOUTS_PER_GRADIENT = 4
_FEWEST, _MOST = 15, 110
_GOOD_ENOUGH = 1e-6
_CHECKPOINTS = (8, 20, 40, 70)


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
        loss, total = 0.0, np.zeros_like(self.solution)
        for record in self.records:
            try:
                part, slope = self._on(fit, record)
            except DivergenceError:
                return np.inf, np.zeros_like(change)
            loss, total = loss + part, total + slope
        return loss, ((total @ self.whitening) * self.scale).ravel()

    def _on(self, fit: Fit, record: Record) -> tuple[float, Array]:
        layout, structure, point = self.layout, self.structure, record.burst.parameters
        operators = fit.at(point)
        initial = None if record.burst.from_reference else record.states[:, 0]
        states, _ = rollout(operators, record.inputs, initial, limit=1e30)
        error = (states[: layout.measured] - layout.measurements(record))[:, 1:] / self.scale
        by_linear, by_nonlinear = gradient(operators, states, record.inputs, 2 * error / self.scale)
        by_signal = np.zeros((layout.measured, layout.size))
        by_signal[:, structure.states], by_signal[:, layout.order :] = np.split(
            by_linear, [len(states)], axis=1
        )
        by_signal[:, layout.inputs] -= by_signal[:, -1:] * layout.rest
        slope = np.zeros((layout.measured, self.dictionary.size))
        slope[:, : layout.size] = by_signal @ self.dictionary.linear.T
        slope[:, structure.monomials] = by_nonlinear
        weights = fit.parameter_map.weights(point)[self.dictionary.term[structure.columns]]
        return float(np.sum(error**2)), slope[:, structure.features] * weights


def refine(result: Result, records: Sequence[Record]) -> None:
    """Enter refinements of ``result`` in its contest, if the effort left allows enough of them."""
    effort, contest = result.search.effort, result.search.contest
    cost = _ROLLOUTS_PER_GRADIENT * rollout_cost(result.fit.terms[0], records)
    if not _GOOD_ENOUGH < result.score < np.inf or not effort.affords(_FEWEST * cost):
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
        loss, slope = objective(unit * change)
        if not loss < 1e3 * first:
            return 1e3, np.zeros_like(change)
        return loss / first, slope * (unit / first)

    scores = [result.score]

    def enter(change: Array, iteration: int) -> None:
        description = f"{result.fit.description}, refined in {iteration} iterations"
        fit = objective.fit(unit * change, description)
        contest.enter(fit)
        scores.append(contest.scores[fit])

    iterations = count(1)

    def checkpoint(change: Array) -> None:
        if (iteration := next(iterations)) in _CHECKPOINTS:
            enter(change, iteration)
        stalled = len(scores) > 2 and min(scores[-2:]) > 0.9 * min(scores[:-2])
        if effort.spent or stalled:
            raise StopIteration

    options = {"maxiter": _MOST, "maxcor": 30, "ftol": 1e-10, "gtol": 0}
    found = minimize(
        scaled, start, jac=True, method="L-BFGS-B", callback=checkpoint, options=options
    )
    if found.nit not in (0, *_CHECKPOINTS):
        enter(found.x, found.nit)
