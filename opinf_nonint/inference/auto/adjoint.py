"""The gradient of a rollout's error with respect to its states, by one backward sweep."""

from math import comb

import numba
import numpy as np

from ...models.operators import Operators
from ...protocol import Array
from .layout import Indices


def sensitivities(operators: Operators, values: Array, forcing: Array) -> Array:
    """How a loss changes with a disturbance of the leading states in each step.

    Args:
        values: The arguments, then the monomials, at each step; shape ``(q + monomials, K)``.
        forcing: The loss's own derivative by the leading states at columns 1 to K, ``(m, K)``.
    """
    leading, order = len(forcing), len(operators.linear)
    left, right = _factors(operators.widths)
    return _sweep(
        operators.linear,
        np.ascontiguousarray(operators.nonlinear[:leading]),
        np.ascontiguousarray(operators.argument[:, :order]),
        left,
        right,
        np.ascontiguousarray(values.T),
        np.ascontiguousarray(forcing.T),
    ).T


def _factors(widths: tuple[int, ...]) -> tuple[Indices, Indices]:
    """Each monomial is the product of two earlier rows of the values."""
    left: list[int] = []
    right: list[int] = []
    lower = 0
    for j, width in enumerate(widths):
        first = widths[0] + len(left)
        for i in range(width):
            count = comb(i + j + 1, j + 1)
            left += [i] * count
            right += range(lower, lower + count)
        lower = first
    return np.array(left, dtype=np.intp), np.array(right, dtype=np.intp)


@numba.njit(cache=True, fastmath={"reassoc", "contract"})
def _sweep(
    linear: Array,
    nonlinear: Array,
    argument: Array,
    left: Indices,
    right: Indices,
    values: Array,
    forcing: Array,
) -> Array:
    steps, leading = forcing.shape
    width, order = argument.shape
    result = np.empty((steps, leading))
    adjoint, earlier, pull = np.zeros(order), np.zeros(order), np.zeros(values.shape[1])
    for k in range(steps - 1, -1, -1):
        for i in range(leading):
            adjoint[i] += forcing[k, i]
            result[k, i] = adjoint[i]
        pull[:] = 0
        tail = pull[width:]
        for i in range(leading):
            for j in range(len(left)):
                tail[j] += adjoint[i] * nonlinear[i, j]
        for j in range(len(left) - 1, -1, -1):
            pull[left[j]] += tail[j] * values[k, right[j]]
            pull[right[j]] += tail[j] * values[k, left[j]]
        earlier[:] = 0
        for i in range(order):
            for j in range(order):
                earlier[j] += adjoint[i] * linear[i, j]
        for i in range(width):
            for j in range(order):
                earlier[j] += pull[i] * argument[i, j]
        adjoint, earlier = earlier, adjoint
    return result
