"""Monomials without repeats, ordered as in opinf: v0², v1 v0, v1², v2 v0, ..."""

from math import comb

import numpy as np

from ..protocol import Array
from .operators import count_monomials


def monomials(values: Array, widths: tuple[int, ...]) -> Array:
    """The monomials of degree two and above of each column of ``values``, shape ``(q, K)``.

    Those of degree ``j + 2`` are formed from the first ``widths[j]`` rows.
    """
    result = np.empty((count_monomials(widths), values.shape[1]))
    lower, row = values, 0
    for j, width in enumerate(widths):
        first = row
        for i in range(width):
            # The monomials of the first i + 1 variables lead those of the degree below.
            count = comb(i + j + 1, j + 1)
            np.multiply(values[i], lower[:count], out=result[row : row + count])
            row += count
        lower = result[first:row]
    return result
