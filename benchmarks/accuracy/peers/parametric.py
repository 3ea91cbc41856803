"""Operators that vary with one parameter: splined between separate fits, or fitted jointly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.interpolate import CubicSpline

from opinf_nonint.protocol import Array

from ..cases import Point
from .operators import Fitted, Pairs


@dataclass(frozen=True)
class Variation:
    """How operators depend on the parameter, which takes ``values`` at the training points.

    Attributes:
        joint: 0 for a cubic spline through one fit per point. Otherwise there is one fit, whose
            constant, linear and input operators are polynomials of this degree in the parameter.
    """

    values: Sequence[float] = ()
    joint: int = 0

    def problems(self, pairs: Sequence[Pairs]) -> Sequence[Pairs]:
        """What to fit. In a joint fit, the terms that vary enter as further inputs."""
        if not self.joint:
            return pairs
        extended = []
        for value, (before, after, inputs) in zip(self.values, pairs, strict=True):
            channels = np.vstack([before, inputs, np.ones(inputs.shape[1])])
            varying = [weight * channels for weight in self._weights(value)]
            extended.append(Pairs(before, after, np.vstack([inputs, *varying])))
        return [Pairs.joined(extended)]

    def at(self, point: Point, fits: Sequence[Fitted]) -> Fitted:
        if not point:
            return fits[0]
        (value,) = point.values()
        if not self.joint:
            return {key: CubicSpline(self.values, [f[key] for f in fits])(value) for key in fits[0]}
        (fit,) = fits
        n, width = fit["B"].shape
        p = (width - self.joint * (n + 1)) // (self.joint + 1)
        change = self._weights(value) @ fit["B"][:, p:].reshape(n, self.joint, n + p + 1)
        return fit | {
            0: fit[0] + change[:, -1],
            1: fit[1] + change[:, :n],
            "B": fit["B"][:, :p] + change[:, n:-1],
        }

    def _weights(self, value: float) -> Array:
        position = 2 * (value - min(self.values)) / np.ptp(self.values) - 1
        return chebvander(position, self.joint)[0, 1:]
