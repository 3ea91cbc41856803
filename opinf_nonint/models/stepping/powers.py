"""A matrix power with one rounding, and a bound on what that rounding does to a recursion."""

import numpy as np

from ...protocol import Array


def accurate_power(matrix: Array, squarings: int) -> tuple[Array, Array]:
    """``matrix ** (2 ** squarings)`` rounded once, and what that rounding left out."""
    high, low = matrix, np.zeros_like(matrix)
    for _ in range(squarings):
        left, right = _leading_bits(high, axis=1), _leading_bits(high, axis=0)
        exact = left @ right
        rest = left @ (high - right + low) + (high - left + low) @ high
        high = exact + rest
        low = (exact - high) + rest
    return high, low


def error_gain(power: Array, rounding: Array, readout: Array, doublings: int) -> Array:
    """For each row of ``readout``: its error within ``2 ** doublings`` steps of ``power``, at
    most, per unit of the largest state's Euclidean norm (Cauchy-Schwarz, on a Gramian)."""
    gramian = rounding @ rounding.T
    for _ in range(doublings):
        gramian = gramian + power @ gramian @ power.T
        power = power @ power
    # Sizes, not signed values: a sum that cancels would prove nothing.
    return np.sqrt(2**doublings * abs(gramian.diagonal())) @ abs(readout).T


def _leading_bits(matrix: Array, axis: int) -> Array:
    """So few bits of each row or column that products of them are free of rounding."""
    bits = (52 - len(matrix).bit_length()) // 2
    _, exponent = np.frexp(abs(matrix).max(axis=axis, keepdims=True))
    shift = np.ldexp(1.5, exponent + 52 - bits)
    return (matrix + shift) - shift
