"""A file's columns, before any of them is chosen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...protocol import Array, OpinfError


class TableError(OpinfError, ValueError):
    """A file cannot be read as a table, or can be read in more than one way."""


@dataclass(frozen=True)
class Table:
    """Columns become numbers on demand, so that one nobody asks for may hold anything.

    Attributes:
        names: One per column, or none where the file has no header.
        column: The finite values of a column, by its index; raises ``TableError``.
        place: Where a row stands in the file, such as ``"line 12"``.
    """

    names: Sequence[str]
    width: int
    length: int
    column: Callable[[int], Array]
    place: Callable[[int], str]

    def rows(self, columns: Sequence[int]) -> Array:
        """The given columns as the rows of a new array."""
        return np.array([self.column(j) for j in columns]).reshape(len(columns), self.length)


def from_columns(columns: Sequence[np.ndarray] | np.ndarray, names: Sequence[str] = ()) -> Table:
    """A table of equally long vectors."""

    def column(j: int) -> Array:
        values = columns[j]
        title = repr(names[j]) if names else f"signal {j + 1}"
        if values.dtype.kind not in "fiub":
            raise TableError(f"{title} must hold real numbers, not values of type {values.dtype}")
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise TableError(f"sample {bad[0] + 1} of {title} is {values[bad[0]]}; fill it in")
        return values.astype(np.float64)

    length = len(columns[0]) if len(columns) else np.shape(columns)[-1]
    return Table(names, len(columns), length, column, lambda row: f"sample {row + 1}")
