"""Operators that depend on parameters, as a polynomial in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..protocol import Array, Parameters
from .operators import Operators


@dataclass(frozen=True)
class ParameterMap:
    """Products of Chebyshev polynomials on a box of parameters.

    The default has no parameters and the single term 1.

    Attributes:
        names, low, high: The parameters that vary, and their trained ranges.
        exponents: For each term, the degree in each parameter. The first term is the constant.
    """

    names: tuple[str, ...] = ()
    low: tuple[float, ...] = ()
    high: tuple[float, ...] = ()
    exponents: tuple[tuple[int, ...], ...] = ((),)

    @property
    def degrees(self) -> tuple[int, ...]:
        """The total degree of each term."""
        return tuple(map(sum, self.exponents))

    def weights(self, parameters: Parameters) -> Array:
        """The value of each term."""
        weights = np.ones(len(self.exponents))
        for i, (name, low, high) in enumerate(zip(self.names, self.low, self.high, strict=True)):
            degrees = [term[i] for term in self.exponents]
            position = (2 * parameters[name] - low - high) / (high - low)
            weights *= chebvander(position, max(degrees))[0, degrees]
        return weights


def blend(terms: Sequence[Operators], weights: Array) -> Operators:
    """The weighted sum of operators that share their shapes."""
    first = terms[0]
    if len(terms) == 1 and weights[0] == 1:
        return first
    arrays = {
        name: np.tensordot(weights, [getattr(term, name) for term in terms], axes=1)
        for name in first.arrays()
    }
    return Operators(rank=first.rank, widths=first.widths, **arrays)
