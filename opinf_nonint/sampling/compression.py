"""An incremental SVD: compress a stream of snapshots without ever holding them all.

Snapshots X, shape ``(r, N)``, become ``X ≈ left @ right``, where ``right``, shape ``(m, N)``, has
orthonormal rows and ``left = X @ right.T``. With the scale D, new columns B are merged by

    D⁻¹ [left, B] = Q R,    R = U Σ Vᵀ,    left ← [left, B] V[:, :m],

so that only R is ever decomposed. A wide B is first thinned in the same way, with R replaced by a
Gaussian sketch Ω D⁻¹ B. Each row of ``left`` is computed from its own component alone and stays in
physical units: the scale decides only which rows ``right`` gets, and may change at any time.

Merging truncated SVDs is the hierarchical approximate POD of Himpe, Leibner and Rave (2018), and
the sketch is the randomized range finder of Halko, Martinsson and Tropp (2011).
"""

from dataclasses import dataclass

import numpy as np

from ..protocol import Array
from .detection import Fields
from .factoring import leading_vectors, product, triangle, width
from .fields import find_scale
from .frame import direction_limit

TOLERANCE = 1e-13  # of the snapshots' norm; smaller singular values are the solver's round-off
_FAINT = 1e-3  # components this far below the largest may belong to a field not yet recognized,
_FAINT_TOLERANCE = 1e-9  # so spare directions keep them to this share of their own size
_PENDING_BYTES = 32_000_000  # gathered before a merge, since each merge factors ``left`` anew
_OVERSAMPLING = 12  # rows of a sketch beyond the rank sought; some ten make a miss negligible
_EPS = float(np.finfo(float).eps)


def kept_limit(n_observed: int) -> int:
    """The most columns of ``left``: a frame's directions, and the spare ones."""
    return direction_limit(n_observed) * 5 // 4


@dataclass(frozen=True, eq=False)
class Expansion:
    """Columns ``X ≈ vectors @ coefficients``, for some m vectors that are kept elsewhere.

    Attributes:
        coefficients: Shape ``(m, N)``.
        loss: The squared scaled norm of each column's error, shape ``(N,)``.
    """

    coefficients: Array
    loss: Array

    def of(self, inner: "Expansion") -> "Expansion":
        """Re-express ``inner``, whose vectors are the columns that this one expands."""
        weights = inner.coefficients
        return Expansion(self.coefficients @ weights, inner.loss + self.loss @ np.square(weights))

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
        self._sampled_rank = self._limit // 3
        self._random = np.random.default_rng(0)

    def add(self, block: Array, snapshots: int | None = None) -> None:
        """``block`` may itself be the ``left`` of a larger number of ``snapshots``."""
        self._energy += np.einsum("ij,ij->i", block, block)
        self._snapshots += block.shape[1] if snapshots is None else snapshots
        self._pending.append(block)
        if width(self._pending) >= max(self._limit, _PENDING_BYTES // (8 * len(block))):
            self._merge()

    def scale(self) -> Array:
        """The one that all snapshots so far suggest."""
        return find_scale(self._energy, self._snapshots, self._reference, self._declared)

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
        if not width(blocks):
            return
        weights = 1 / self.scale()
        known = self._left.shape[1]
        thinned = None
        if width(blocks) > 2 * self._limit:
            left, thinned = self._reduce(blocks, weights, exact=False)
            blocks = [left]
        if not known + width(blocks):  # nothing has moved yet
            nothing = Expansion(np.empty((0, 0)), np.empty(0))
            self._merges.append((nothing, thinned or nothing))
            return
        self._left, merged = self._reduce([self._left, *blocks], weights, exact=True)
        added = merged.columns(known)
        self._merges.append((merged.columns(0, known), added.of(thinned) if thinned else added))

    def _reduce(self, blocks: list[Array], weights: Array, exact: bool) -> tuple[Array, Expansion]:
        """Factor the blocks side by side, through QR or else through a sketch."""
        sizes = np.sqrt(self._energy) * weights
        round_off = _EPS * np.abs(self._reference) * weights * np.sqrt(self._snapshots)
        floor = max(TOLERANCE * float(np.linalg.norm(sizes)), float(round_off.max()))
        if exact:
            condensed = triangle(blocks, weights)
            right = _leading_rows(condensed, floor, self._limit)
        else:
            right = self._sampled_rows(blocks, weights, floor)
            condensed = self._sketch(blocks, weights, _OVERSAMPLING)
        faint = (sizes < _FAINT * sizes.max()) & (sizes > np.maximum(round_off, _EPS * floor))
        if faint.any():
            own = np.maximum(np.maximum(sizes, round_off / _FAINT_TOLERANCE), floor)
            right = self._protect(right, blocks, faint * weights / own, exact)
        loss = np.square(_outside(condensed, right)).sum(axis=0)
        return product(blocks, right.T), Expansion(right, loss)

    def _sampled_rows(self, blocks: list[Array], weights: Array, floor: float) -> Array:
        """Rows that span the blocks' own, found from as small a sketch as will do."""
        count = min(self._sampled_rank + _OVERSAMPLING, self._limit)
        sketch = self._sketch(blocks, weights, count + _OVERSAMPLING)
        right = _leading_rows(sketch, floor / 4, len(sketch))
        if count < self._limit and len(right) > count:
            sketch = np.vstack([sketch, self._sketch(blocks, weights, self._limit - count)])
            right = _leading_rows(sketch, floor / 4, len(sketch))
        self._sampled_rank = len(right)
        return right

    def _protect(self, right: Array, blocks: list[Array], weights: Array, exact: bool) -> Array:
        """Append the rows that the faint components need. They never displace the others."""
        if exact:
            condensed = triangle(blocks, weights)
        else:
            condensed = self._sketch(blocks, weights, self._spare + _OVERSAMPLING)
        missed = _outside(condensed, right)
        if np.linalg.norm(missed) <= _FAINT_TOLERANCE:
            return right
        extra = _leading_rows(missed, _FAINT_TOLERANCE, self._spare)
        return np.vstack([right, np.linalg.qr(_outside(extra, right).T)[0].T])

    def _sketch(self, blocks: list[Array], weights: Array, count: int) -> Array:
        """``Ω diag(weights) [blocks]``, where Ω, shape ``(count, r)``, keeps norms on average."""
        mixer = self._random.standard_normal((count, len(weights))) * (weights / np.sqrt(count))
        return np.hstack([mixer @ block for block in blocks])


def _leading_rows(matrix: Array, floor: float, limit: int) -> Array:
    return leading_vectors(np.array(matrix.T, order="F"), floor, limit).T


def _outside(matrix: Array, right: Array) -> Array:
    return matrix - (matrix @ right.T) @ right
