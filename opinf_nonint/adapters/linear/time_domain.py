"""Tell from its poles whether a system is evidently discrete or evidently continuous."""

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from .schemes import DENSE_LIMIT, factorize
from .system import LinearSystem, dense

_MARGIN = 1e-6  # an integrator's repeated pole is computed about this far from where it lies


def contradiction(system: LinearSystem, continuous: bool) -> str | None:
    """Why the system looks like the other kind: unstable as it is read, and stable otherwise."""
    poles, margin = _poles(system)
    if poles.size == 0:
        return None
    radius, rightmost = np.abs(poles).max(), poles.real.max()
    grows_if_continuous = rightmost > margin * radius
    grows_if_discrete = radius > 1 + margin
    if continuous and grows_if_continuous and not grows_if_discrete:
        return (
            f"read as continuous it is unstable, with a pole at real part {rightmost:.3g}, "
            "while its poles lie in the unit disc, as those of a discrete system do"
        )
    if not continuous and grows_if_discrete and not grows_if_continuous:
        return (
            f"read as discrete it is unstable, with a pole of modulus {radius:.3g}, "
            "while its poles lie in the left half-plane, as those of a continuous system do"
        )
    return None


def _poles(system: LinearSystem) -> tuple[np.ndarray, float]:
    """The poles, or only the largest of a big system, and their relative accuracy."""
    unknown = np.empty(0), 0.0
    solve = factorize(system.mass)
    if solve is None:
        return unknown
    if system.size <= DENSE_LIMIT:
        matrix = solve(dense(system.A))
        return (linalg.eigvals(matrix), _MARGIN) if np.isfinite(matrix).all() else unknown
    operator = LinearOperator(system.A.shape, lambda x: solve(system.A @ x), dtype=float)
    start = np.random.default_rng(0).standard_normal(system.size)
    try:
        return eigs(operator, 1, v0=start, tol=1e-2, maxiter=20, return_eigenvectors=False), 2e-2
    except ArpackError:
        return unknown
