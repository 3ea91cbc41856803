"""Choose how a linear system takes a step with its input held."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ...protocol import Array
from ..observed import Indices
from .system import LinearSystem, Matrix, dense

# Takes the state, the observed indices, and the inputs, observations and outputs by rows.
Stepper = Callable[[Array, Indices, Array, Array, Array], None]

DENSE_LIMIT = 1000  # states; beyond it a sparse system is never made dense

_STIFFNESS_LIMIT = 1e8  # of dt E⁻¹A; squaring its exponential loses as many digits as it has

# The two-stage Radau IIA rule has (R(z) - 1) / z = 2 Re(_RESIDUE / (z - _POLE)).
_POLE = 2 + 1j * np.sqrt(2)
_RESIDUE = (6 - _POLE) / (2j * _POLE.imag)


def make_stepper(system: LinearSystem, dt: float, continuous: bool) -> Stepper:
    """Fold the step into one matrix ``[A, B]`` where that is cheap, and else solve at each step."""
    AB = sparse.hstack([sparse.csr_array(system.A), system.B], format="csr")
    if not continuous and (explicit := _without_diagonal_mass(system, AB)) is not None:
        return _compiled_stepper(explicit, system.C)
    advance = _radau(system, dt) if continuous else _implicit(system)
    if sparse.issparse(system.A) and system.size > DENSE_LIMIT:
        return partial(_step_by_solving, advance, AB, system.C)
    folded = _exponential(system, dense(AB), dt) if continuous else None
    if folded is None:
        folded = advance(np.eye(*AB.shape), dense(AB))
    return _compiled_stepper(folded, system.C)


def factorize(matrix: Matrix) -> Callable[[np.ndarray], np.ndarray] | None:
    """A function that solves with ``matrix``, or ``None`` if it is singular."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", linalg.LinAlgWarning)
        try:
            if sparse.issparse(matrix):
                return splu(sparse.csc_array(matrix)).solve
            return partial(linalg.lu_solve, linalg.lu_factor(matrix), check_finite=False)
        except (RuntimeError, linalg.LinAlgWarning):
            return None


def _without_diagonal_mass(system: LinearSystem, AB: Matrix) -> Matrix | None:
    if system.E is None:
        return AB
    diagonal = system.E.diagonal()
    if not diagonal.all() or sparse.csr_array(system.E).nnz > system.size:
        return None
    return sparse.csr_array(sparse.diags_array(1 / diagonal) @ AB)


def _implicit(system: LinearSystem) -> Callable[[Array, Array], Array]:
    """The map from ``x`` and ``A x + B u`` to the next state of a discrete system."""
    solve = factorize(system.mass)
    if solve is None:
        raise ValueError(
            "E is singular, so E x[k+1] = A x[k] + B u[k] does not fix the next state; "
            "eliminate the algebraic equations, or pass the continuous system"
        )
    return lambda x, right: solve(right)


def _radau(system: LinearSystem, dt: float) -> Callable[[Array, Array], Array]:
    """The same for a continuous system: third order, L-stable, and sound for a singular ``E``."""
    solve = factorize(dt * system.A - _POLE * system.mass)
    if solve is None:
        raise ValueError(
            "the pencil s E - A is singular, so the equations do not fix the state; "
            "look for an unknown that is in no equation, or an equation given twice"
        )
    return lambda x, right: x + (2 * dt * _RESIDUE * solve(right.astype(complex))).real


def _exponential(system: LinearSystem, AB: Array, dt: float) -> Array | None:
    """The exact step ``[A, B]``, or ``None`` if ``E`` is too near to singular for it."""
    size = system.size
    solve = factorize(system.mass)
    if solve is None:
        return None
    generator = np.zeros((AB.shape[1], AB.shape[1]))
    generator[:size] = dt * solve(AB)
    if not np.isfinite(generator).all():
        return None
    # Rescale the states and the inputs, so that their units do not cost accuracy.
    _, (scale, _) = linalg.matrix_balance(generator[:size, :size], permute=False, separate=True)
    reach = np.abs(generator[:size, size:] / scale[:, np.newaxis]).sum(axis=0)
    scale = np.concatenate([scale, 1 / np.where(reach > 0, reach, 1)])
    ratios = scale / scale[:, np.newaxis]
    generator *= ratios
    if linalg.norm(generator, 1) > _STIFFNESS_LIMIT:
        return None
    with np.errstate(all="ignore"):  # an overflow shows as divergence at the first step
        folded = (linalg.expm(generator) / ratios)[:size]
    folded[np.abs(folded) < 1e-150] = 0  # their products are subnormal, which is very slow
    return folded


def _compiled_stepper(AB: Matrix, C: Matrix) -> Stepper:
    from .kernels import as_csr, step  # numba is slow to load

    if sparse.csr_array(AB).nnz < 0.15 * AB.shape[0] * AB.shape[1]:
        return partial(step, None, as_csr(AB), as_csr(C))
    return partial(step, np.ascontiguousarray(dense(AB)), None, as_csr(C))


def _step_by_solving(
    advance: Callable[[Array, Array], Array], AB: Matrix, C: Matrix,
    state: Array, indices: Indices, inputs: Array, observations: Array, outputs: Array,
) -> None:  # fmt: skip
    observations[0], outputs[0] = state[indices], C @ state
    with np.errstate(all="ignore"):  # divergence is reported at the boundary
        for k, u in enumerate(inputs, start=1):
            state[:] = advance(state, AB @ np.concatenate([state, u]))
            observations[k], outputs[k] = state[indices], C @ state
