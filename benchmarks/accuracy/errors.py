"""The true errors of a model, from a test run of the simulator that is never held whole."""

from collections.abc import Callable
from dataclasses import astuple, dataclass

import numpy as np
from scipy.linalg import orth

import opinf_nonint as oi
from opinf_nonint.models.report import Report
from opinf_nonint.protocol import Array

from .cases import Case, Point

_CHUNK_VALUES = 500_000


@dataclass(frozen=True, eq=False)
class Surrogate:
    """What any method returns.

    Attributes:
        predict: From inputs and parameters to coordinates in ``basis``, and outputs.
        choice: The settings that the method chose.
    """

    basis: Array
    predict: Callable[[Array, Point], tuple[Array, Array]]
    choice: str = ""
    report: Report | None = None

    @classmethod
    def of(cls, model: oi.ReducedModel) -> "Surrogate":
        def predict(inputs: Array, point: Point) -> tuple[Array, Array]:
            prediction = model.predict(inputs, parameters=point or None)
            return prediction.reduced, prediction.outputs

        sizes = f"rank {model.rank}, degree {model.degree}, lag {model.lag}"
        return cls(model.basis, predict, f"{sizes}, memory {model.memory_order}", model.report)


@dataclass(frozen=True)
class Errors:
    """Relative, in the Frobenius norm. Infinite where the model overflowed; 0 without outputs."""

    output: float
    observation: float
    projection: float


def true_errors(model: Surrogate, simulator: oi.Simulator, case: Case) -> Errors:
    """Each error at its worst over the test parameters."""
    inputs = case.test_input(case.horizon * case.stride)
    runs = [run_errors(model, simulator, inputs, point, case.stride) for point in case.test_points]
    return Errors(*np.max([astuple(errors) for errors in runs], axis=0).tolist())


def run_errors(
    model: Surrogate, simulator: oi.Simulator, inputs: Array, point: Point, stride: int = 1
) -> Errors:
    """The simulator gets ``inputs``, the model their mean over each stride."""
    means = inputs.reshape(len(inputs), -1, stride).mean(axis=2)
    try:
        coordinates, outputs = model.predict(means, point)
    except oi.DivergenceError:
        return Errors(np.inf, np.inf, np.inf)
    span = orth(model.basis)
    size = max(1, _CHUNK_VALUES // (simulator.info.n_observed * stride))
    gaps, sizes = np.zeros(3), np.zeros(3)
    simulator.set_state(None, point or None)
    for first in range(0, means.shape[1], size):
        run = simulator.step(inputs[:, first * stride : (first + size) * stride])
        seen = int(first > 0)  # a chunk starts with the last column of the one before
        x, y = run.observations[:, seen * stride :: stride], run.outputs[:, seen * stride :: stride]
        now = slice(first + seen, first + size + 1)
        gaps += _squares(
            y - outputs[:, now], x - model.basis @ coordinates[:, now], x - span @ (span.T @ x)
        )
        sizes += _squares(y, x, x)
    gaps[np.isnan(gaps)] = np.inf
    return Errors(*np.sqrt(gaps / np.where(sizes > 0, sizes, 1)).tolist())


def _squares(*arrays: Array) -> list[float]:
    return [float(np.einsum("ij,ij->", array, array)) for array in arrays]
