"""From a file of any supported kind to an array."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...protocol import Array
from .binary import load_variables, select
from .delimited import read_delimited
from .matching import choose_columns
from .table import Table, TableError, from_columns
from .text import decode, read_bytes
from .timing import first_mismatch, on_time_steps

_CHOICES = {
    "time": ("check", "ignore", "hold", "linear"),
    "decimal": ("point", "comma"),
    "layout": ("rows", "columns"),
}


def read_table(
    path: str | Path,
    labels: Sequence[str],
    *,
    dt: float,
    named: bool = True,
    columns: Sequence[str | int] | None = None,
    time: str = "check",
    decimal: str | None = None,
    layout: str | None = None,
    skip_rows: int = 0,
    variable: str | None = None,
    encoding: str | None = None,
) -> Array:
    """The signals named by ``labels``, one column per step of ``dt``: shape ``(p, K)``.

    Args:
        named: False if the labels are made up; a header of other names is then taken in order.
        columns: The file's column for each label, by name or by number from 1.
        time: For a time column that disagrees with ``dt``: refuse it (``"check"``),
            ``"ignore"`` it, or resample by ``"hold"`` or ``"linear"`` interpolation.
        decimal: ``"point"`` or ``"comma"``, where the file leaves it open.
        layout: Whether time runs down the ``"rows"`` or along the ``"columns"``.
        skip_rows: Lines to pass over at the top of a text file.
        variable: The array to take from a ``.mat`` or ``.npz`` file.
        encoding: That of a text file without a byte-order mark.
    """
    for option, value in {"time": time, "decimal": decimal, "layout": layout}.items():
        if value is not None and value not in _CHOICES[option]:
            raise TableError(f"{option} must be {' or '.join(_CHOICES[option])}, not {value!r}")
    if skip_rows < 0:
        raise TableError(f"the number of rows to skip cannot be negative, as {skip_rows} is")
    with _naming(path):
        table = _load(path, labels, decimal, skip_rows, variable, encoding)
        if not isinstance(table, Table):
            table = _oriented(*table, len(labels), dt, layout)
        elif layout == "columns" and not table.names:
            table = from_columns(table.rows(range(table.width)).T)
        if not table.length:
            raise TableError("holds no samples")
        chosen, clock = choose_columns(table, labels, named, columns, dt)
        values = table.rows(chosen)
        if clock is None and time in {"hold", "linear"}:
            raise TableError("has no time column to resample by; name one 'time'")
        if clock is None or time == "ignore":
            return values
        return on_time_steps(values, table, clock, dt, time)


def read_matrix(path: str | Path) -> Array:
    """The numbers in a file, in the rows and columns that they have there.

    A one-dimensional array becomes one column.
    """
    with _naming(path):
        table = _load(path, (), None, 0, None, None)
        if not isinstance(table, Table):
            table = from_columns(table[0].T)
        return table.rows(range(table.width)).T


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except TableError as error:
        raise TableError(f"{'standard input' if str(path) == '-' else path}: {error}") from None


def _load(
    path: str | Path,
    labels: Sequence[str],
    decimal: str | None,
    skip_rows: int,
    variable: str | None,
    encoding: str | None,
) -> Table | tuple[np.ndarray, np.ndarray | None]:
    data = read_bytes(path)
    variables = load_variables(data, Path(path).suffix.lower())
    if variables is not None:
        return select(variables, labels, variable)
    return read_delimited(decode(data, encoding)[0], labels, decimal, skip_rows)


def _oriented(
    matrix: np.ndarray, times: np.ndarray | None, count: int, dt: float, layout: str | None
) -> Table:
    """The table in a bare matrix, which may have time along either axis."""
    ways = [m for way, m in (("columns", matrix), ("rows", matrix.T)) if layout in {None, way}]
    if times is not None:
        ways = [np.vstack([times, m]) for m in ways if m.shape[1] == len(times)]
        if not ways:
            raise TableError(f"has {len(times)} times, but values of shape {matrix.shape}")
        if len(ways) == 2 and len(times) > 1:
            raise _either_way(matrix)
        return from_columns(ways[0])
    plain = [m for m in ways if len(m) == count]
    timed = [m for m in ways if len(m) == count + 1]
    if plain:
        timed = [m for m in timed if m.shape[1] > 1 and first_mismatch(m[0].real, dt) is None]
    fitting = plain + timed
    if len(fitting) > 1 and matrix.size > 1:
        raise _either_way(matrix)
    return from_columns(fitting[0] if fitting else min(ways, key=len))


def _either_way(matrix: np.ndarray) -> TableError:
    return TableError(
        f"in an array of shape {matrix.shape}, time may run either way; "
        "say which with --layout rows or --layout columns"
    )
