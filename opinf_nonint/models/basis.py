"""The map between observations and reduced coordinates."""

from dataclasses import dataclass

import numpy as np

from ..protocol import Array


@dataclass(frozen=True, eq=False)
class Basis:
    """``observation = reference + vectors z``.

    Attributes:
        vectors: Shape ``(r, n)``, in the units of the observations.
        reference: The observed components at the reference state, shape ``(r,)``.
        scale: The size of each component's field, shape ``(r,)``; ones if there is one field.
            ``encode`` minimizes the error after dividing by it.
    """

    vectors: Array
    reference: Array
    scale: Array

    def encode(self, observed: Array) -> Array:
        """The reduced coordinates ``(n,)`` nearest to one observation ``(r,)``."""
        scaled = self.vectors / self.scale[:, np.newaxis]
        deviation = (observed - self.reference) / self.scale
        return np.linalg.solve(scaled.T @ scaled, scaled.T @ deviation)

    def decode(self, reduced: Array) -> Array:
        """The observations ``(r, K)`` of reduced coordinates ``(n, K)``."""
        observations = self.vectors @ reduced
        observations += self.reference[:, np.newaxis]
        return observations
