"""The matrices of a linear system, checked and converted to float64."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...protocol import Array, as_real
from ..full_state import digest

Matrix = Any  # a float64 array, or a SciPy CSR array


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """``E x' = A x + B u`` or ``E x[k+1] = A x[k] + B u[k]``, with ``y = C x + D u``.

    ``A`` and ``E`` are both dense or both CSR; ``E`` is ``None`` for the identity. ``B`` and ``C``
    are CSR, and ``D`` is dense.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    D: Array
    E: Matrix | None

    @classmethod
    def checked(
        cls, A: Any, B: Any = None, C: Any = None, D: Any = None, E: Any = None
    ) -> "LinearSystem":
        """A private copy of what a user gave. An empty matrix counts as an absent one."""
        A = _matrix(A, "A")
        if A is None or A.shape[0] != A.shape[1]:
            raise ValueError(f"A must be square, not {'empty' if A is None else A.shape}")
        size = A.shape[0]
        E = _matrix(E, "E")
        if E is not None:
            if E.shape != A.shape:
                raise ValueError(f"E must have the shape of A, {A.shape}, not {E.shape}")
            E = sparse.csr_array(E) if sparse.issparse(A) else dense(E)
        B = _port(B, "B", size, axis=0)
        C = _port(C, "C", size, axis=1)
        return cls(A, B, C, _feedthrough(D, (C.shape[0], B.shape[1])), E)

    @property
    def size(self) -> int:
        return self.A.shape[0]

    @property
    def mass(self) -> Matrix:
        """``E``, or the identity that stands for it."""
        if self.E is not None:
            return self.E
        return sparse.eye_array(self.size).tocsr() if sparse.issparse(self.A) else np.eye(self.size)

    def digest(self, *more: Any) -> str:
        """A fingerprint of the values, whether they are stored dense or sparse, and of ``more``."""
        parts = [self.D, *more]
        for matrix in map(sparse.csr_array, (self.A, self.B, self.C, self.mass)):
            parts += [matrix.shape, matrix.indptr, matrix.indices, matrix.data]
        return digest(*parts)


def dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _matrix(given: Any, name: str) -> Matrix | None:
    if given is None:
        return None
    if not sparse.issparse(given):
        given = np.atleast_2d(given)
    if given.ndim != 2:
        raise ValueError(f"{name} must be a matrix, not an array of shape {given.shape}")
    if 0 in given.shape:
        return None
    if given.dtype.kind == "c":
        if dense(abs(given.imag).max()) != 0:
            raise ValueError(
                f"{name} is complex, and only real systems can be run; write the system in real "
                "form, with [[Re, -Im], [Im, Re]] for each matrix"
            )
        given = given.real
    if not sparse.issparse(given):
        return np.array(as_real(given, name), order="C")
    matrix = sparse.csr_array(given.astype(np.float64))  # first, since sums of uint8 wrap around
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return matrix


def _port(given: Any, name: str, size: int, axis: int) -> Matrix:
    """``B`` or ``C``, whose ``axis`` runs over the states. A vector is one input or output."""
    matrix = _matrix(given, name)
    if matrix is None:
        return sparse.csr_array((0, size) if axis else (size, 0))
    if matrix.shape[axis] != size and matrix.size and sorted(matrix.shape) == [1, size]:
        matrix = matrix.T
    if matrix.shape[axis] != size:
        hint = "; transpose it" if size in matrix.shape else ""
        raise ValueError(
            f"{name} must have {size} {'columns' if axis else 'rows'}, one per state, "
            f"but its shape is {matrix.shape}{hint}"
        )
    return sparse.csr_array(matrix)


def _feedthrough(given: Any, shape: tuple[int, int]) -> Array:
    matrix = _matrix(given, "D")
    if matrix is None or (matrix.shape == (1, 1) and matrix[0, 0] == 0):  # MATLAB's D = 0
        return np.zeros(shape)
    if matrix.shape != shape and not (1 in shape and matrix.shape == shape[::-1]):
        raise ValueError(
            f"D must have shape {shape}, the rows of C by the columns of B, not {matrix.shape}"
        )
    return dense(matrix).reshape(shape)
