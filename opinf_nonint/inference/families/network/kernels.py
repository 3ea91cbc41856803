"""The sweeps through time that fitting a network needs. ``Weights`` defines the letters.

Arrays are float32 with a row per instant. Runs are packed by time, the longest first: rows
``edges[k]`` to ``edges[k + 1]`` are step k of all that are still going. So each step is a product
of matrices, and a sweep is as fast for a few long runs as for many short ones.
"""

from typing import Any

import numpy as np

from ...._jit import jit

_kernel = jit(fastmath={"reassoc", "contract", "arcp", "afn", "nsz"}, error_model="numpy")
_HALF, _ONE, _TINY = np.float32(0.5), np.float32(1), np.float32(1e-20)
_LIMIT = 40.0  # of a state whose usual size is one: a runaway stops here, and stays finite


@_kernel
def forward(
    first: Any, softness: Any, second: Any, rate: Any, x: Any, edges: Any,
    measurements: Any, gains: Any, v: Any, sums: Any, units: Any, out: Any,
) -> None:  # fmt: skip
    """Step from ``x``, and fill ``v``, ``sums`` (a, b, f), ``units`` and ``out`` (d, y).

    ``first`` and ``second`` are transposed. ``x`` is float64, so that small changes add up.
    ``gains``, which may be empty, feed the error of y back into d.
    """
    n, count = len(rate), len(softness)
    for k in range(len(edges) - 1):
        begin, end = edges[k], edges[k + 1]
        for row in range(begin, end):
            for i in range(n):
                v[row, i] = x[row - begin, i]
        np.dot(v[begin:end], first, sums[begin:end])
        for row in range(begin, end):
            a, b, h = sums[row], sums[row, count:], units[row]
            for j in range(count):
                root = np.sqrt(a[j] * a[j] + softness[j] * softness[j])
                h[j] = _HALF * (a[j] + root) * (_ONE + b[j])
        np.dot(units[begin:end], second, out[begin:end])
        for row in range(begin, end):
            result, linear, state = out[row], sums[row, 2 * count :], x[row - begin]
            for i in range(len(result)):
                result[i] += linear[i]
            for j in range(gains.shape[1]):
                error = result[n + j] - measurements[row, j]
                for i in range(gains.shape[2]):
                    result[i] -= gains[row, j, i] * error
            for i in range(n):
                state[i] = min(max(state[i] + rate[i] * result[i], -_LIMIT), _LIMIT)


@_kernel
def fill_slopes(sums: Any, softness: Any, slopes: Any) -> None:
    """The derivatives of each unit by its a, by its b and by its softness."""
    count = len(softness)
    for row in range(len(sums)):
        a, b = sums[row], sums[row, count:]
        by_a, by_b, by_softness = slopes[row], slopes[row, count:], slopes[row, 2 * count :]
        for j in range(count):
            root = np.sqrt(a[j] * a[j] + softness[j] * softness[j] + _TINY)
            ramp, share = _HALF * (a[j] + root), (_ONE + b[j]) / root
            by_a[j], by_b[j], by_softness[j] = ramp * share, ramp, _HALF * softness[j] * share


@jit(inline="always")
def _through_gain(gain: Any, by_out: Any, n: int) -> None:
    """The chain rule from d back to y, whose error the observer feeds into it."""
    for j in range(gain.shape[0]):
        total = np.float32(0)
        for i in range(gain.shape[1]):
            total += gain[j, i] * by_out[i]
        by_out[n + j] -= total


@jit(inline="always")
def _through_units(by_unit: Any, by_out: Any, slopes: Any, by_sums: Any, by_softness: Any) -> None:
    """The chain rule from the units and ``out`` back to the sums; ``by_softness`` is added to."""
    count = len(by_unit)
    gate_slopes, softness_slopes = slopes[count:], slopes[2 * count :]
    by_gates, by_linear = by_sums[count:], by_sums[2 * count :]
    for j in range(count):
        by_sums[j] = by_unit[j] * slopes[j]
    for j in range(count):
        by_gates[j] = by_unit[j] * gate_slopes[j]
    for j in range(count):
        by_softness[j] += by_unit[j] * softness_slopes[j]
    for i in range(len(by_out)):
        by_linear[i] = by_out[i]


@_kernel
def backward(
    first: Any, second: Any, rate: Any, edges: Any, gains: Any, slopes: Any,
    by_out: Any, by_sums: Any, by_softness: Any, adjoint: Any,
) -> None:  # fmt: skip
    """The adjoint sweep: from a loss's derivative by y, in ``by_out``, those by all the rest.

    ``first`` holds only the columns of the states. ``adjoint`` ends as the derivative by x[0].
    """
    n = len(rate)
    by_units = np.empty((len(adjoint), len(by_softness)), np.float32)
    by_states = np.empty((len(adjoint), n), np.float32)
    for k in range(len(edges) - 2, -1, -1):
        begin, end = edges[k], edges[k + 1]
        for row in range(begin, end):
            for i in range(n):
                by_out[row, i] = rate[i] * adjoint[row - begin, i]
            _through_gain(gains[row], by_out[row], n)
        np.dot(by_out[begin:end], second, by_units[: end - begin])
        for row in range(begin, end):
            _through_units(
                by_units[row - begin], by_out[row], slopes[row], by_sums[row], by_softness
            )
        np.dot(by_sums[begin:end], first, by_states[: end - begin])
        for run in range(end - begin):
            for i in range(n):
                adjoint[run, i] += by_states[run, i]


@_kernel
def sketch(
    jacobians: Any, second: Any, rate: Any, gains: Any, v: Any, units: Any, slopes: Any,
    mix: Any, block: int, sensitivity: Any, rows: Any,
) -> None:  # fmt: skip
    """For one run, a row for each ``block`` of steps: the derivatives of ``Σ_k mix[k] y[k]``.

    ``sensitivity`` ``(n, P)``, the derivative of x by the P unknowns, is carried from block to
    block. Within one, an adjoint sweep for its last state and its sum adds what the unknowns
    do there. That costs ``(n + 1) P`` a step, where carrying it through each would cost ``n² P``.

    Args:
        jacobians: The derivatives of ``(d, y)`` by x, shape ``(K, n + m, n)``.
        mix: Shape ``(K, m)``.
    """
    steps, outs, n = jacobians.shape
    height, count, q = n + 1, units.shape[1], v.shape[1]
    width = 2 * count + outs
    adjoint, change = np.empty((height, n), np.float32), np.empty((height, n), np.float32)
    by_out = np.empty((block * height, outs), np.float32)
    by_units = np.empty((block * height, count), np.float32)
    by_sums = np.empty((block * height, width), np.float32)
    by_first = np.empty((height * width, q), np.float32)
    by_second = np.empty((height * outs, count), np.float32)
    carried = np.empty((height, sensitivity.shape[1]), np.float32)
    for begin in range(0, steps, block):
        length = min(block, steps - begin)
        adjoint[:] = 0
        for i in range(n):
            adjoint[i, i] = 1
        for k in range(length - 1, -1, -1):
            now = by_out[k * height : (k + 1) * height]
            for row in range(height):
                for i in range(n):
                    now[row, i] = rate[i] * adjoint[row, i]
                for i in range(outs - n):
                    now[row, n + i] = mix[begin + k, i] if row == n else 0
                _through_gain(gains[begin + k], now[row], n)
            np.dot(now, jacobians[begin + k], change)
            for row in range(height):
                for i in range(n):
                    adjoint[row, i] += change[row, i]
        np.dot(adjoint, sensitivity, carried)
        used, at_softness = length * height, width * q + outs * count
        np.dot(by_out[:used], second, by_units[:used])
        for k in range(length):
            for row in range(height):
                i, by_softness = k * height + row, carried[row, at_softness:]
                _through_units(by_units[i], by_out[i], slopes[begin + k], by_sums[i], by_softness)
        np.dot(by_sums[:used].reshape(length, -1).T, v[begin : begin + length], by_first)
        np.dot(by_out[:used].reshape(length, -1).T, units[begin : begin + length], by_second)
        for row in range(height):
            total = sensitivity[row] if row < n else rows[begin // block]
            earlier, own = carried[row], by_first.reshape(height, -1)[row]
            for j in range(len(own)):
                total[j] = earlier[j] + own[j]
            total, earlier = total[len(own) :], earlier[len(own) :]
            own = by_second.reshape(height, -1)[row]
            for j in range(len(own)):
                total[j] = earlier[j] + own[j]
            for j in range(len(own), len(total)):
                total[j] = earlier[j]


@_kernel
def kalman_gains(jacobians: Any, rate: Any, noise: float, most: float, gains: Any) -> None:
    """Fill the gains ``(K, m, n)`` of the extended Kalman predictor along one run.

    Each of d has white noise of the size ``noise``, and each measurement of size one. The
    covariance is scaled down wherever a step would correct more than ``most`` of the error.
    """
    n, m = len(rate), gains.shape[1]
    covariance, step, moved = np.zeros((n, n)), np.empty((n, n)), np.empty((n, n))
    spread = np.empty(n)
    for k in range(len(jacobians)):
        seen, corrected = jacobians[k, n:], 0.0
        for j in range(m):
            corrected += _measure(covariance, seen[j], spread)
        if corrected > most:
            covariance *= most / corrected
        for i in range(n):
            for c in range(n):
                step[i, c] = rate[i] * jacobians[k, i, c] + (i == c)
        np.dot(step, covariance, moved)
        for j in range(m):
            for i in range(n):
                gains[k, j, i] = _inner(moved[i], seen[j]) / rate[i]
        np.dot(moved, step.T, covariance)
        for i in range(n):
            covariance[i, i] += (noise * rate[i]) ** 2
            for c in range(i):
                covariance[c, i] = covariance[i, c]


@jit(inline="always")
def _measure(covariance: Any, seen: Any, spread: Any) -> Any:
    """Update ``covariance`` by one measurement; return the share of its error that is corrected."""
    for i in range(len(seen)):
        spread[i] = _inner(covariance[i], seen)
    variance = 1 + _inner(spread, seen)
    for i in range(len(seen)):
        for c in range(len(seen)):
            covariance[i, c] -= spread[i] / variance * spread[c]
    return 1 - 1 / variance


@jit(inline="always")
def _inner(one: Any, other: Any) -> Any:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@_kernel
def follow(lag: Any, slip: Any, play: Any, edges: Any, signals: Any) -> None:
    """Replace each column of ``signals`` by the state that follows it; see ``with_best_memory``."""
    for k in range(1, len(edges) - 1):
        for row in range(edges[k], edges[k + 1]):
            before, now = signals[row - edges[k] + edges[k - 1]], signals[row]
            for j in range(len(lag)):
                e = now[j] - before[j]
                now[j] = before[j] + lag[j] * e + slip[j] * (e - min(max(e, -play[j]), play[j]))
