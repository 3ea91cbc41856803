"""From a file of any supported kind to an array."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...protocol import Array
from ...protocol.labels.names import listed
from . import limits, workbook
from .binary import Matrix, load_variables, oriented, select
from .delimited import read_delimited
from .dialects import plain_lines
from .matching import choose_inputs, choose_time, find_columns
from .settings import Settings, TimeMode
from .table import Table, TableError, TableWarning, from_columns, warn
from .text import decode, read_bytes, split_lines
from .times import Times, read_times
from .timing import on_time_steps, usual_step


@dataclass(frozen=True, eq=False)
class Signals:
    """The chosen columns of a table, with a value for each of its rows."""

    path: str | Path
    table: Table
    names: list[str]  # as in the header; empty without one
    values: Array
    times: Times | None
    clock: list[int]
    mode: TimeMode

    @property
    def step(self) -> float | None:
        """The usual time from row to row; None if no time column tells."""
        return None if self.times is None else usual_step(self.times)

    def has_step(self, dt: float) -> bool:
        """Whether the rows are about ``dt`` apart, as far as printed times can show."""
        return math.isclose(self.step or 0, dt, rel_tol=0.01)

    def at(self, dt: float) -> Array:
        """One column per step of ``dt``: shape ``(p, K)``."""
        if self.times is None:
            return self.values
        with _naming(self.path):
            return on_time_steps(self.values, self.times, self.table, self.clock[-1], dt, self.mode)


def read_table(path: str | Path, labels: Sequence[str], *, dt: float, **options: Any) -> Array:
    """As ``read_signals``, but with one column per step of ``dt``: shape ``(p, K)``."""
    return read_signals(path, labels, dt=dt, **options).at(dt)


def read_signals(
    path: str | Path, labels: Sequence[str], *, dt: float, named: bool = True, **options: Any
) -> Signals:
    """The signals named by ``labels``, at the file's own rate. ``dt`` helps to find the time.

    Args:
        named: False if the labels are made up; a header of other names is then taken in order.
        options: The fields of ``Settings``.
    """
    settings = Settings(**options)
    with _naming(path):
        table = _load(path, labels, settings)
        if not isinstance(table, Table):
            table = oriented(table, labels, dt, settings.layout)
        elif settings.layout == "columns" and not table.names:
            table = from_columns(table.rows(range(table.width)).T)
        if not table.length:
            raise TableError("holds no samples")
        inputs = choose_inputs(table, labels, named, settings.columns, dt)
        values = table.rows(inputs)
        ignored = settings.time == "ignore"
        clock = [] if ignored else choose_time(table, inputs, settings.columns is None, dt)
        if not clock and settings.time not in {"check", "ignore"}:
            raise TableError("has no time column to resample by; name one 'time'")
        for doubt in () if clock else table.doubts:
            warn(doubt)
        times = _times(table, clock, settings) if clock else None
        names = [table.names[j] for j in inputs] if table.names else []
        return Signals(path, table, names, values, times, clock, settings.time)


def read_matrix(path: str | Path, labels: Sequence[str] = (), *, named: bool = True) -> Array:
    """The numbers in a file, in the rows and columns that they have there.

    A one-dimensional array becomes one column. If the header has the ``labels``, their columns
    are taken, in that order. ``named`` is as for ``read_signals``.
    """
    with _naming(path):
        table = _load(path, labels, Settings())
        if not isinstance(table, Table):
            table = from_columns(table.values.T)
        found = find_columns(table, labels) if table.width > 1 and table.names else []
        columns = [j for j in found if j is not None]
        if columns and len(columns) == len(labels):
            return table.rows(columns).T
        if columns and named:
            missing = [label for label, j in zip(labels, found, strict=True) if j is None]
            raise TableError(f"has no column for {listed(missing)}")
        return table.rows([j for j in range(table.width) if j not in table.blank]).T


def _times(table: Table, clock: list[int], settings: Settings) -> Times:
    try:
        return read_times(table, clock, settings)
    except TableError as error:
        raise TableError(f"{error}. To do without the time column, pass --time ignore") from None


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    """Put the file's name before errors and warnings. Those of libraries are of no use to users."""
    name = "standard input" if str(path) == "-" else path
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except TableError as error:
            raise TableError(f"{name}: {error}") from None
    for warning in caught:
        if warning.category is TableWarning:
            warn(f"{name}: {warning.message}")


def _load(path: str | Path, labels: Sequence[str], settings: Settings) -> Table | Matrix:
    suffix = Path(path).suffix.lower()
    arrays = suffix in {".npy", ".npz", ".mat"}
    data = read_bytes(path, limits.ARRAY_FILE_BYTES if arrays else limits.FILE_BYTES)
    if workbook.is_workbook(data, suffix):
        lines = workbook.sheet_lines(data, settings.sheet)
        limits.refuse_long_lines("\n".join(lines), "row")
        return read_delimited(lines, labels, settings, workbook.SEPARATOR, "row")
    if (variables := load_variables(data, suffix)) is not None:
        return select(variables, labels, settings.variable)
    text, _ = decode(data, settings.encoding)
    limits.refuse_long_lines(text)
    lines, separator = plain_lines(split_lines(text))
    return read_delimited(lines, labels, settings, separator)
