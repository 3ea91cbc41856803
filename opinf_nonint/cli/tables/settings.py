"""What the user says of a table where the file leaves it open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from ...protocol.labels.units import seconds_per
from .table import TableError

TimeMode = Literal["check", "ignore", "hold", "linear", "mean"]
DateOrder = Literal["day-first", "month-first", "year-first"]
DecimalMark = Literal["point", "comma"]
Layout = Literal["rows", "columns"]

_CHOICES = {"time": TimeMode, "dates": DateOrder, "decimal": DecimalMark, "layout": Layout}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of ``read_signals``.

    Attributes:
        columns: The file's column for each label, by name or by number from 1.
        time: For a time column that disagrees with ``dt``: refuse it (``"check"``), ``"ignore"``
            it, or resample by ``"hold"``, ``"linear"`` interpolation or each step's ``"mean"``.
        time_unit: The unit of the time column, in place of the one in its name.
        dates: Whether 01/02/24 has the day, the month or the year first.
        decimal: The decimal mark.
        layout: Whether time runs down the ``"rows"`` or along the ``"columns"``.
        skip_rows: Lines to pass over at the top of a text file or a sheet.
        sheet: The sheet of a workbook, by name or by number from 1.
        variable: The array to take from a ``.mat`` or ``.npz`` file.
        encoding: That of a text file without a byte-order mark.
    """

    columns: Sequence[str | int] | None = None
    time: TimeMode = "check"
    time_unit: str | None = None
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None
    layout: Layout | None = None
    skip_rows: int = 0
    sheet: str | int | None = None
    variable: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        for option, kind in _CHOICES.items():
            if (value := getattr(self, option)) not in {None, *get_args(kind)}:
                raise TableError(f"{option} must be {' or '.join(get_args(kind))}, not {value!r}")
        if self.time_unit is not None and seconds_per(self.time_unit) is None:
            raise TableError(
                f"the time unit must be one such as ms, s, min, h or d, not {self.time_unit!r}"
            )
        if self.skip_rows < 0:
            raise TableError(
                f"the number of rows to skip cannot be negative, as {self.skip_rows} is"
            )
