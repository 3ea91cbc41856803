"""The coordinates in which the learner sees a simulator's observations."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..protocol import Array, as_real

MOST_DIRECTIONS = 128  # above any rank that is worth fitting; smaller states are kept whole
_FRAME_BYTES = 256_000_000  # every worker holds a frame, and compressing needs several times this
_FEWEST_DIRECTIONS = 32  # room for a useful basis, whatever memory that takes


def direction_limit(n_observed: int) -> int:
    """The largest size of a frame that is found by exploring."""
    affordable = max(_FRAME_BYTES // (8 * n_observed), _FEWEST_DIRECTIONS)
    return min(affordable, MOST_DIRECTIONS, n_observed)


@dataclass(frozen=True, eq=False)
class Frame:
    """``observation = reference + scale * (directions @ coordinates)``.

    Attributes:
        reference: The observed part of the reference state, shape ``(r,)``.
        scale: Makes fields of different units commensurate, shape ``(r,)``. It is constant within
            a field, and one in the field whose deviations are largest.
        directions: Orthonormal, shape ``(r, k)``; ``None`` stands for the identity.
    """

    reference: Array
    scale: Array
    directions: Array | None

    @classmethod
    def unexplored(cls, reference: Array) -> "Frame":
        """The identity for a small state; for a large one, a frame with no directions yet."""
        size = len(reference)
        directions = None if size <= MOST_DIRECTIONS else np.empty((size, 0))
        return cls(reference, np.ones(size), directions)

    @classmethod
    def spanning(cls, reference: Array, basis: ArrayLike) -> "Frame":
        """The unscaled frame with the span of ``basis``; an orthonormal basis is its directions."""
        size = len(reference)
        vectors = as_real(basis, "basis")
        if vectors.ndim != 2 or vectors.shape[0] != size or not 0 < vectors.shape[1] <= size:
            raise ValueError(
                f"basis must have shape ({size}, n) with 1 <= n <= {size}, not {vectors.shape}"
            )
        directions, triangle = np.linalg.qr(vectors)
        pivots = np.diag(triangle)
        dependent = np.abs(pivots) <= 1e-12 * np.linalg.norm(triangle, axis=0)
        if dependent.any():
            raise ValueError(
                f"column {dependent.argmax()} of basis depends on those before it; remove it"
            )
        directions *= np.sign(pivots)
        return cls(reference, np.ones(size), np.asfortranarray(directions))

    @property
    def is_identity(self) -> bool:
        return self.directions is None

    @property
    def size(self) -> int:
        return len(self.reference) if self.directions is None else self.directions.shape[1]

    def lift(self, coordinates: Array) -> Array:
        """Deviations from the reference in physical units, ``(r, j)`` from ``(k, j)``."""
        if self.directions is None:
            return (coordinates.T * self.scale).T
        deviations = self.directions @ coordinates
        np.multiply(deviations.T, self.scale, out=deviations.T)
        return deviations

    def project(self, deviations: Array) -> Array:
        """The coordinates ``(k, j)`` of deviations ``(r, j)``."""
        scaled = (deviations.T / self.scale).T
        return scaled if self.directions is None else self.directions.T @ scaled

    @cached_property
    def digest(self) -> str:
        """Equal for two frames only if they give the same coordinates, bit for bit."""
        digest = hashlib.sha256()
        for array in (self.reference, self.scale, self.directions):
            if array is not None:
                digest.update(repr(array.shape).encode())
                digest.update(array.ravel(order="F").data)
        return digest.hexdigest()
