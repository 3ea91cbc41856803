"""State-space realizations of an impulse response, by the eigensystem realization algorithm.

With the Hankel matrix ``H[i, j] = g[i + j] = U S Vᵀ`` cut to the order wanted, and H' that of the
response one step later, ``transition = S^-½ Uᵀ H' V S^-½`` (Juang and Pappa, 1985).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import schur, svd

from ....protocol import Array
from ...least_squares import regression

Indices = NDArray[np.intp]

_HANKEL_SIDE = 900  # its SVD takes under a second
_HIGHEST_ORDER = 250  # beyond it a model is seldom faster than its solver


@dataclass(frozen=True, eq=False)
class Realization:
    """The response at step k is ``readout transition^k drive``."""

    transition: Array
    drive: Array
    readout: Array

    @property
    def order(self) -> int:
        return len(self.transition)

    @classmethod
    def empty(cls, signals: int, channels: int) -> "Realization":
        return cls(np.zeros((0, 0)), np.zeros((0, channels)), np.zeros((signals, 0)))

    def stabilized(self) -> "Realization | None":
        """With the poles outside the unit circle mirrored into it; ``None`` if there are none."""
        form, rotation = schur(self.transition)
        first, changed = 0, False
        while first < self.order:
            size = 2 if first + 1 < self.order and form[first + 1, first] else 1
            block = form[first : first + size, first : first + size]
            squared_radius = abs(np.linalg.det(block)) ** (2 / size)
            if squared_radius > 1:
                block /= squared_radius
                changed = True
            first += size
        if not changed:
            return None
        return Realization(form, rotation.T @ self.drive, self.readout @ rotation)

    def refitted(self, response: Array) -> "Realization":
        """With the readout that best fits the running sums of ``response``, at all time scales."""
        length = response.shape[2]
        instants = np.unique(np.geomspace(1, length, 1500).astype(int))
        # The sum of the first k powers, advanced from one instant to the next in powers of two.
        powers, sums = [self.transition], [self.drive]
        while 2 ** len(powers) <= length:
            sums.append(sums[-1] + powers[-1] @ sums[-1])
            powers.append(powers[-1] @ powers[-1])
        states, state = [], np.zeros_like(self.drive)
        for gap in np.diff(instants, prepend=0).tolist():
            for bit in range(gap.bit_length()):
                if gap >> bit & 1:
                    state = sums[bit] + powers[bit] @ state
            states.append(state)
        targets = np.cumsum(response, axis=2)[:, :, instants - 1].transpose(0, 2, 1)
        features = np.hstack(states)
        misfit = targets.reshape(len(response), -1) - self.readout @ features
        return replace(self, readout=self.readout + regression(features, misfit).solve(1e-11))


class Hankel:
    """The Hankel matrix of ``response`` ``(signals, channels, K)``, on a geometric grid.

    Rows and columns stand for blocks of lags that lengthen with the lag, so a small matrix sees
    both the fastest and the slowest modes. Each entry is the response averaged over its two
    blocks, which also averages noise; or sampled at their start, which keeps fast oscillations
    visible at long lags. Either way the factors keep the shift structure exactly.

    A response that grows by ``rate`` each step is discounted by it, so that its end does not
    drown its beginning in round-off.
    """

    def __init__(self, response: Array, *, averaged: bool, rate: float = 1.0) -> None:
        self._signals, self._channels, length = response.shape
        self._rate, response = rate, response / rate ** np.arange(length)
        rows, columns = (_edges((length - 1) // 2, count) for count in response.shape[:2])
        build = _averaged if averaged else _sampled
        self._left, self.values, self._right = svd(
            build(response, rows, columns), full_matrices=False, lapack_driver="gesdd"
        )
        significant = int(np.count_nonzero(self.values > 1e-14 * self.values[0]))
        self._most = min(significant, _HIGHEST_ORDER)
        # Of differences, which keeps the digits of poles close to one.
        change = build(np.diff(response, axis=2), rows, columns)
        self._change = self._left[:, : self._most].T @ change @ self._right[: self._most].T

    def orders(self) -> list[int]:
        """Orders worth trying: a ladder, and those before the widest gaps."""
        if self._most == 0:
            return []
        values = np.append(self.values, 0)[: self._most + 1]
        before_gaps = np.argsort(values[1:] / values[:-1])[:3] + 1
        ladder = 1 + (self._most - 1) * np.linspace(0, 1, 24) ** 1.7
        return np.unique(np.ceil(np.concatenate([ladder, before_gaps]) - 1e-9)).astype(int).tolist()

    def realize(self, order: int) -> Realization:
        root = np.sqrt(self.values[:order])
        return Realization(
            self._rate * (np.eye(order) + self._change[:order, :order] / np.outer(root, root)),
            root[:, np.newaxis] * self._right[:order, : self._channels],
            self._left[: self._signals, :order] * root,
        )


def grows(response: Array) -> bool:
    """Whether the response is larger toward its end than at any earlier stage."""
    *earlier, last = (np.mean(part**2) for part in np.array_split(response, 3, axis=2))
    return bool(last > 1.02 * max(earlier))


def growth_rate(response: Array) -> float:
    """The factor per step over the last two thirds, if that comes to over a hundred; else one."""
    _, middle, last = (np.abs(part).max() for part in np.array_split(response, 3, axis=2))
    return float((last / middle) ** (3 / response.shape[2])) if last > 10 * middle > 0 else 1.0


def _edges(length: int, per_block: int) -> Indices:
    """The edges of blocks that cover ``length`` lags; the first block is lag zero alone."""
    count = int(np.clip(_HANKEL_SIDE // per_block, 16, 300))
    if length <= count:
        return np.arange(length + 1)
    widths = np.geomspace(1, length, 200)[:, np.newaxis] ** np.linspace(-1, 1, count)
    edges = np.cumsum(np.maximum(1, widths.astype(int)), axis=1)
    return np.append(0, edges[edges[:, -1] <= length][-1])


def _as_matrix(blocks: Array) -> Array:
    signals, channels, rows, columns = blocks.shape
    return blocks.transpose(2, 0, 3, 1).reshape(rows * signals, columns * channels)


def _sampled(response: Array, rows: Indices, columns: Indices) -> Array:
    weights = np.sqrt(np.outer(np.diff(rows), np.diff(columns)))
    return _as_matrix(response[:, :, np.add.outer(rows[:-1], columns[:-1])] * weights)


def _averaged(response: Array, rows: Indices, columns: Indices) -> Array:
    # Summed from the far end, where a decaying response is small, to keep its digits.
    twice = np.pad(response, ((0, 0), (0, 0), (0, 2)))[:, :, ::-1].cumsum(axis=2).cumsum(axis=2)
    corners = twice[:, :, ::-1][:, :, np.add.outer(rows, columns)]
    sums = np.diff(np.diff(corners, axis=2), axis=3)
    return _as_matrix(sums / np.sqrt(np.outer(np.diff(rows), np.diff(columns))))
