"""pyMOR's eigensystem realization algorithm, on one impulse response per input."""

from dataclasses import replace
from typing import Any

import numpy as np
from pymor.core.defaults import set_defaults
from pymor.core.logger import set_log_levels
from pymor.reductors.era import RandomizedERAReductor
from pymor.tools.random import new_rng

import opinf_nonint as oi
from opinf_nonint.protocol import Array

from ..cases import Case
from ..errors import Surrogate
from .data import Sampler, pod
from .operators import Fitted, compiled, require_same
from .parametric import Variation
from .regression import Problem
from .tuning import Judge

_RANK = 10
_ORDERS = (100, 70, 50, 35, 20)


def learn(simulator: oi.Simulator, case: Case, seed: int) -> Surrogate:
    set_log_levels({"pymor": "ERROR"})
    # By default, Hankel singular values below 4e-8 are dropped, and that would cap the accuracy.
    set_defaults({"pymor.algorithms.rand_la.RandomizedSVD.compute_svd.rtol": 1e-14})
    sampler = Sampler(simulator, case, seed)
    judge = Judge(case, sampler.validation())
    basis, markov = _impulse_responses(sampler)
    rank, total = basis.shape[1], len(markov)
    # The outputs together weigh as much as the coordinates together.
    sizes = np.linalg.norm(markov[:, :rank]), np.linalg.norm(markov[:, rank:])
    scale = np.repeat(sizes, [rank, markov.shape[1] - rank])[:, np.newaxis]
    for length in (total, total // 4):
        for system in _realizations(markov[:length] / scale, seed):
            A, B, C, *_ = system.to_matrices()
            fitted: Fitted = {1: A, "B": B}
            model = Problem(Variation(), (), basis, scale * C, 1.0).surrogate([fitted])
            judge.score(model, burst=length, order=len(A))
    _check(system, fitted, C)
    return judge.best()


def _realizations(markov: Array, seed: int) -> list[Any]:
    """The dense ``ERAReductor`` cannot hold bursts of thousands of steps; this one can."""
    with new_rng(seed):
        reductor = RandomizedERAReductor(
            markov,
            sampling_time=1,
            force_stability=False,
            power_iterations=0,
            rrf_args={"qr_method": "gram_schmidt"},
        )
        return [reductor.reduce(order) for order in _ORDERS]


def _impulse_responses(sampler: Sampler) -> tuple[Array, Array]:
    """A POD basis of the step responses, and the Markov parameters of coordinates and outputs."""
    case, count = sampler.case, sampler.simulator.info.n_inputs
    length, height = min(sampler.remaining // count, 2 * case.horizon), case.input_range[1]
    pulses = np.zeros((count, count, length))
    pulses[:, :, 0] = height * np.eye(count)
    runs = [sampler.run("impulse", pulse, {}) for pulse in pulses]
    basis = pod([replace(run, coordinates=run.coordinates.cumsum(axis=1)) for run in runs])
    basis = basis[:, : case.rank or _RANK]
    responses = [np.vstack([run.reduced(basis), run.outputs])[:, 1:] for run in runs]
    return basis, np.transpose(responses) / height


def _check(system: Any, fitted: Fitted, readout: Array) -> None:
    inputs = np.ones((system.dim_input, 20))
    theirs = system.with_(T=20).output(input=str([1.0] * system.dim_input))
    require_same(compiled(fitted, readout).predict(inputs).outputs, theirs, "pyMOR")
