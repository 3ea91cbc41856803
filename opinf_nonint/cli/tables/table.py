"""A file's columns, before any of them is chosen."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...protocol import Array, OpinfError
from ...protocol.labels.names import quoted


class TableError(OpinfError, ValueError):
    """A file cannot be read as a table, or can be read in more than one way."""


class TableWarning(UserWarning):
    """A table was read, but perhaps not as it was meant."""


def time_name(labels: Sequence[str]) -> str:
    """What to call the time beside columns with these labels."""
    return next((name for name in ("time", "t") if name not in labels), "time [s]")


def warn(message: str) -> None:
    warnings.warn(message, TableWarning, stacklevel=2)


@dataclass(frozen=True)
class Table:
    """Columns become numbers on demand, so that one nobody asks for may hold anything.

    Attributes:
        names: One per column, or none where the file has no header.
        column: The finite values of a column, by its index; raises ``TableError``.
        place: Where a row stands in the file, such as ``"line 12"``.
        text: The cell in a row and a column as it is written; empty if only its number is kept.
        blank: The columns that hold nothing, not even a name.
        doubts: Why a row may have been gained or lost, to be said unless times vouch for the rows.
    """

    names: Sequence[str]
    width: int
    length: int
    column: Callable[[int], Array]
    place: Callable[[int], str]
    text: Callable[[int, int], str] = lambda row, column: ""
    blank: frozenset[int] = frozenset()
    doubts: Sequence[str] = ()

    def rows(self, columns: Sequence[int]) -> Array:
        """The given columns as the rows of a new array."""
        return np.array([self.column(j) for j in columns]).reshape(len(columns), self.length)

    def name(self, j: int) -> str:
        return self.names[j] if self.names else ""

    def title(self, j: int) -> str:
        """Column ``j``, for a message."""
        return f"column {quoted(self.name(j)) if self.name(j) else j + 1}"


def from_columns(columns: Sequence[np.ndarray] | np.ndarray, names: Sequence[str] = ()) -> Table:
    """A table of equally long vectors."""

    def column(j: int) -> Array:
        values = columns[j]
        title = quoted(names[j]) if names else f"signal {j + 1}"
        if values.dtype.kind not in "fiub":
            raise TableError(f"{title} must hold real numbers, not values of type {values.dtype}")
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            raise TableError(f"sample {bad[0] + 1} of {title} is {values[bad[0]]}; fill it in")
        return values.astype(np.float64)

    def text(row: int, j: int) -> str:
        return str(columns[j][row]) if columns[j].dtype.kind in "mMU" else ""

    length = len(columns[0]) if len(columns) else np.shape(columns)[-1]
    return Table(names, len(columns), length, column, lambda row: f"sample {row + 1}", text)
