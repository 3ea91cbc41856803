"""The paper's three errors: relative, in the Frobenius norm, and averaged over runs."""

import warnings
from collections.abc import Sequence

import numpy as np

import opinf_nonint as oi
from opinf_nonint.protocol import Array

from .case import Case, Run
from .models import Learned, Refusal

Error = float | Refusal  # infinite if the model diverged


def projection_error(case: Case, fraction: float, rank: int, runs: Sequence[Run]) -> float:
    basis, rows = case.basis(fraction, rank), case.rows(fraction)
    observed = (run.states[rows] for run in runs)
    return float(np.mean([relative(true, basis @ (basis.T @ true)) for true in observed]))


def observation_error(case: Case, fraction: float, model: Learned, runs: Sequence[Run]) -> Error:
    if isinstance(model, Refusal):
        return model
    rows = case.rows(fraction)
    errors = [
        relative(run.states[rows], model.basis @ predict(model, run)[0][:, :: run.every])
        for run in runs
    ]
    return float(np.mean(errors))


def output_error(model: Learned, run: Run) -> Error:
    return model if isinstance(model, Refusal) else relative(run.outputs, predict(model, run)[1])


def predict(model: oi.ReducedModel, run: Run) -> tuple[Array, Array]:
    """The reduced coordinates and the outputs; NaN if the model diverges."""
    with warnings.catch_warnings():
        # The paper tests convection-diffusion on inputs beyond those that it trains on.
        warnings.simplefilter("ignore", oi.ExtrapolationWarning)
        try:
            found = model.predict(run.inputs, parameters=run.parameters)
        except oi.DivergenceError:
            lost = np.full(run.outputs.shape[1], np.nan)
            return np.tile(lost, (model.rank, 1)), np.tile(lost, (len(run.outputs), 1))
    return found.reduced, found.outputs


def relative(true: Array, found: Array) -> float:
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.linalg.norm(true - found) / np.linalg.norm(true)
    return float(error) if np.isfinite(error) else np.inf
