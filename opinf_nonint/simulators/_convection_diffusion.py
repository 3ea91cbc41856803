"""A linear convection-diffusion equation on a strip, heated through five pieces of its boundary."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import skfem
from scipy import sparse
from skfem.helpers import dot, grad

from ..adapters.linear.system import Matrix
from ..adapters.matrices import from_matrices
from ..adapters.observed import Observed
from ..protocol import Array, ValidatedSimulator
from ._explicit import require_count, require_stable

Mass = Literal["lumped", "consistent"]

_WIDTH, _HEIGHT = 1.0, 0.25


def convection_diffusion(
    observed: Observed = 0.2,
    *,
    cells: Sequence[int] = (75, 19),
    dt: float = 1e-5,
    mass: Mass = "lumped",
    velocity: Sequence[float] = (1.0, 1.0),
) -> ValidatedSimulator:
    """``x_t = Δx - velocity · ∇x`` on (0, 1) × (0, 0.25), with five boundary fluxes as inputs.

    The rest of the boundary is held at zero, and the output is the integral of ``x`` along the
    fifth piece. Bilinear finite elements and forward Euler; the default mesh has 1,421 unknowns.
    The paper trains on inputs in [0, 2] and predicts 50,000 steps.

    Args:
        observed: Indices into the state, or a fraction taken equidistantly. The unknowns are
            ordered by their first coordinate, then by their second.
        cells: The number of cells along each axis; the first is a multiple of 5.
        dt: The time step.
        mass: The lumped mass matrix, or the consistent one, which costs a solve at each step.
        velocity: The velocity of the flow.
    """
    E, A, B, C, _ = assemble(cells, mass, velocity)
    simulator = from_matrices(
        E + dt * A,
        dt * B,
        C,
        E=E,
        dt=dt,
        continuous=False,
        observed=observed,
        name="convection-diffusion",
        input_labels=[f"flux_{piece}" for piece in range(1, 6)],
        output_labels=["edge_integral"],
    )
    along, across = (cells[0] / _WIDTH) ** 2, (cells[1] / _HEIGHT) ** 2
    fastest = 4 * max(along, across) if mass == "lumped" else 12 * (along + across)
    require_stable(dt, 2 / fastest, f"cells={tuple(cells)} and the {mass} mass matrix")
    return simulator


class Discretization(NamedTuple):
    """``E x' = A x + B u`` and ``y = C x``; ``nodes`` holds the coordinates, ``(2, N)``."""

    E: Matrix
    A: Matrix
    B: Array
    C: Array
    nodes: Array


def assemble(
    cells: Sequence[int] = (75, 19), mass: Mass = "lumped", velocity: Sequence[float] = (1.0, 1.0)
) -> Discretization:
    """The finite element matrices, before time is discretized."""
    _require_options(cells, mass, velocity)
    mesh = skfem.MeshQuad.init_tensor(
        np.linspace(0, _WIDTH, cells[0] + 1), np.linspace(0, _HEIGHT, cells[1] + 1)
    )
    basis = skfem.Basis(mesh, skfem.ElementQuad1())
    M = skfem.BilinearForm(lambda x, v, _: x * v).assemble(basis)
    if mass == "lumped":
        M = sparse.diags_array(M @ np.ones(basis.N))
    K = skfem.BilinearForm(
        lambda x, v, _: (
            dot(grad(x), grad(v)) + (velocity[0] * grad(x)[0] + velocity[1] * grad(x)[1]) * v
        )
    ).assemble(basis)
    facets = mesh.boundary_facets()
    pieces = _piece(mesh.p[:, mesh.facets[:, facets]].mean(axis=1))
    load = skfem.LinearForm(lambda v, _: v)
    B = np.column_stack([load.assemble(basis.boundary(facets[pieces == i])) for i in range(1, 6)])
    free = basis.complement_dofs(basis.get_dofs(facets[pieces == 0]))
    free = free[np.lexsort(mesh.p[::-1, free])]
    E, A = (sparse.csr_array(matrix)[free][:, free] for matrix in (M, -K))
    return Discretization(E, A, B[free], B[free, 4:].T, mesh.p[:, free])


def matrices(
    cells: Sequence[int] = (75, 19), dt: float = 1e-5, mass: Mass = "lumped"
) -> tuple[Array, Array, Array]:
    """Dense ``A``, ``B`` and ``C`` of ``x[k+1] = A x[k] + B u[k]``, for intrusive comparisons."""
    E, A, B, C, _ = assemble(cells, mass)
    inverse = np.diag(1 / E.diagonal()) if mass == "lumped" else np.linalg.inv(E.toarray())
    return np.eye(len(B)) + dt * inverse @ A, dt * inverse @ B, C


def _piece(midpoints: Array) -> np.ndarray:
    """The input, 1 to 5, that drives each boundary facet; 0 where the solution is held at zero."""
    fifth = np.minimum(5 * midpoints[0] / _WIDTH, 4).astype(int)
    bottom, top = np.array([4, 0, 5, 0, 1])[fifth], np.array([0, 3, 0, 2, 0])[fifth]
    sides = [midpoints[1] == 0, midpoints[1] == _HEIGHT, midpoints[0] == _WIDTH]
    return np.select(sides, [bottom, top, 1])


def _require_options(cells: Sequence[int], mass: Mass, velocity: Sequence[float]) -> None:
    for name, pair in (("cells", cells), ("velocity", velocity)):
        if np.shape(pair) != (2,):
            raise ValueError(f"{name} must hold one number per axis, two in all, not {pair!r}")
    require_count(cells[0], "cells[0]", 5)
    require_count(cells[1], "cells[1]", 1)
    if cells[0] % 5:
        raise ValueError(
            f"cells[0] must be a multiple of 5, so that the boundary's pieces end at nodes, "
            f"not {cells[0]}"
        )
    if mass not in ("lumped", "consistent"):
        raise ValueError(f"mass must be 'lumped' or 'consistent', not {mass!r}")
