"""An incremental SVD: compress a stream of snapshots without ever holding them all.

Snapshots ``X`` become ``left @ right`` with ``left = X @ right.T`` and orthonormal ``right``.
Each row of ``left`` is thus computed from its own component alone and stays in physical units:
the scale decides only which rows ``right`` gets, and may change at any time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..protocol import Array
from .fields import Fields, find_scale
from .frame import direction_limit

TOLERANCE = 1e-13  # of the largest singular value
_FAINT = 1e-3  # components this far below the largest may belong to a field not yet recognized,
_FAINT_TOLERANCE = 1e-9  # so spare directions keep them to this share of their own size
_PENDING_BYTES = 32_000_000
_SLAB_ROWS = 2048
_OVERSAMPLING = 12
_EPS = float(np.finfo(float).eps)


def kept_limit(n_observed: int) -> int:
    """The most columns of ``left``: a frame's directions, and the spare ones."""
    return direction_limit(n_observed) * 5 // 4


@dataclass(frozen=True, eq=False)
class Expansion:
    """Columns as combinations of some vectors, and the squared scaled norm that each one loses."""

    coefficients: Array
    loss: Array

    def of(self, inner: "Expansion") -> "Expansion":
        """Re-express ``inner``, whose vectors are the columns that this one expands."""
        weights = inner.coefficients
        return Expansion(
            self.coefficients @ weights,
            inner.loss + np.einsum("i,ij,ij->j", self.loss, weights, weights),
        )

    def columns(self, start: int, stop: int | None = None) -> "Expansion":
        return Expansion(self.coefficients[:, start:stop], self.loss[start:stop])


class Compressor:
    """Takes blocks of deviations from the reference, shape ``(r, m)``, one after another."""

    def __init__(self, reference: Array, declared: Fields | None) -> None:
        self._reference, self._declared = reference, declared
        self._limit = direction_limit(len(reference))
        self._spare = kept_limit(len(reference)) - self._limit
        self._left = np.empty((len(reference), 0))
        self._energy = np.zeros(len(reference))
        self._snapshots = 0
        self._pending: list[Array] = []
        self._merges: list[tuple[Expansion, Expansion]] = []  # of the old left, of the new columns
        self._random = np.random.default_rng(0)

    def add(self, block: Array, snapshots: int | None = None) -> None:
        """``block`` may itself be the ``left`` of a larger number of ``snapshots``."""
        self._energy += np.einsum("ij,ij->i", block, block)
        self._snapshots += block.shape[1] if snapshots is None else snapshots
        self._pending.append(block)
        if _width(self._pending) >= max(self._limit, _PENDING_BYTES // (8 * len(block))):
            self._merge()

    def scaling(self) -> tuple[Fields, Array]:
        """The fields and the scale that all snapshots so far suggest."""
        sizes = np.sqrt(self._energy / max(self._snapshots, 1))
        return find_scale(sizes, self._snapshots, self._reference, self._declared)

    def take(self) -> tuple[Array, Expansion]:
        """``left``, and in its terms the last ``left`` that was taken and every column since."""
        self._merge()
        count = self._left.shape[1]
        onward = Expansion(np.eye(count), np.zeros(count))
        parts = []
        while self._merges:
            carried, added = self._merges.pop()
            parts.append(onward.of(added))
            onward = onward.of(carried)
        parts = [onward, *reversed(parts)]
        return self._left, Expansion(
            np.hstack([part.coefficients for part in parts]),
            np.concatenate([part.loss for part in parts]),
        )

    def _merge(self) -> None:
        blocks, self._pending = self._pending, []
        if not _width(blocks):
            return
        weights = 1 / self.scaling()[1]
        known = self._left.shape[1]
        thinned = None
        if _width(blocks) > 2 * self._limit:
            left, thinned = self._reduce(blocks, weights, exact=False)
            blocks = [left]
        self._left, merged = self._reduce([self._left, *blocks], weights, exact=True)
        added = merged.columns(known)
        self._merges.append((merged.columns(0, known), added.of(thinned) if thinned else added))

    def _reduce(self, blocks: list[Array], weights: Array, exact: bool) -> tuple[Array, Expansion]:
        """Factor the blocks side by side, through QR or else through random mixtures of rows."""
        sizes = np.sqrt(self._energy) * weights
        round_off = _EPS * np.abs(self._reference) * weights * np.sqrt(self._snapshots)
        floor = max(TOLERANCE * float(np.linalg.norm(sizes)), float(round_off.max()))
        if exact:
            condensed = _triangle(blocks, weights)
            right = _leading_rows(condensed, floor, self._limit)
        else:
            right = self._sampled_rows(blocks, weights, floor)
            condensed = self._mixtures(blocks, weights, 2 * _OVERSAMPLING)
        faint = (sizes < _FAINT * sizes.max()) & (sizes > np.maximum(round_off, _EPS * floor))
        if faint.any():
            own = np.maximum(np.maximum(sizes, round_off / _FAINT_TOLERANCE), floor)
            right = self._protect(right, blocks, faint * weights / own, exact)
        left = np.empty((len(weights), len(right)), order="F")
        for rows, slab in _slabs(blocks):
            left[rows] = slab @ right.T
        return left, Expansion(right, np.square(_outside(condensed, right)).sum(axis=0))

    def _sampled_rows(self, blocks: list[Array], weights: Array, floor: float) -> Array:
        count = min(max(self._left.shape[1], self._limit // 2), self._limit)
        while True:
            mixtures = self._mixtures(blocks, weights, count + _OVERSAMPLING)
            right = _leading_rows(mixtures, floor / 4, count + _OVERSAMPLING)
            if len(right) <= count or count == self._limit:
                return right
            count = self._limit

    def _protect(self, right: Array, blocks: list[Array], weights: Array, exact: bool) -> Array:
        """Append the rows that the faint components need. They never displace the others."""
        if exact:
            condensed = _triangle(blocks, weights)
        else:
            condensed = self._mixtures(blocks, weights, self._spare + _OVERSAMPLING)
        extra = _leading_rows(_outside(condensed, right), _FAINT_TOLERANCE, self._spare)
        return np.vstack([right, np.linalg.qr(_outside(extra, right).T)[0].T])

    def _mixtures(self, blocks: list[Array], weights: Array, count: int) -> Array:
        mixer = self._random.standard_normal((count, len(weights))) * (weights / np.sqrt(count))
        return np.hstack([mixer @ block for block in blocks])


def _width(blocks: list[Array]) -> int:
    return sum(block.shape[1] for block in blocks)


def _slabs(blocks: list[Array]) -> Iterator[tuple[slice, Array]]:
    """Copies of the blocks side by side, a few rows at a time."""
    for start in range(0, len(blocks[0]), _SLAB_ROWS):
        rows = slice(start, start + _SLAB_ROWS)
        yield rows, np.vstack([block[rows].T for block in blocks]).T


def _triangle(blocks: list[Array], weights: Array) -> Array:
    """R of the QR factorization of the weighted blocks."""
    from scipy.linalg.lapack import dtpqrt

    width = _width(blocks)
    triangle = np.zeros((width, width), order="F")
    for rows, slab in _slabs(blocks):
        if weights[rows].any():
            slab *= weights[rows, np.newaxis]
            triangle = dtpqrt(0, min(width, 8), triangle, slab, overwrite_a=1, overwrite_b=1)[0]
    return triangle


def _leading_rows(matrix: Array, floor: float, limit: int) -> Array:
    """The right singular vectors whose singular values exceed ``floor``."""
    vectors, values, _ = svd(matrix.T)
    return vectors[:, : min(np.count_nonzero(values > floor), limit)].T


def _outside(matrix: Array, right: Array) -> Array:
    return matrix - (matrix @ right.T) @ right


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """The thin SVD, by LAPACK's slower driver where the fast one does not converge."""
    import scipy.linalg

    try:
        return scipy.linalg.svd(matrix, full_matrices=False, check_finite=False)
    except np.linalg.LinAlgError:
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
