"""What the user says about an executable and its files."""

from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from .numerals import NumberFormat, number_writer

TIME, STEP = "{time}", "{step}"


def _inside_run_folder(name: str) -> str:
    if not name or PurePath(name).is_absolute() or ".." in PurePath(name).parts:
        raise ValueError(f"{name!r} must be a relative path that stays inside the run's folder")
    return name


def _by_file_name(paths: Any) -> Any:
    """Let a list of paths stand for a table from their file names to them."""
    if isinstance(paths, str | PurePath):
        paths = [paths]
    if not isinstance(paths, list | tuple):
        return paths
    table = {PurePath(str(path)).name: path for path in paths}
    if len(table) < len(paths):
        raise ValueError("two files have the same name; give a table of name = path")
    return table


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Patterns = Annotated[list[Annotated[str, Field(min_length=1)]], BeforeValidator(_listed)]
RunPath = Annotated[str, AfterValidator(_inside_run_folder)]
Sources = Annotated[dict[RunPath, Path], BeforeValidator(_by_file_name)]
Column = PositiveInt | str


class ResultFile(BaseModel):
    """A file with one record of numbers per step. Columns are names, or numbers from 1.

    Attributes:
        file: Its name in the run's folder; ``stdout.txt`` is the solver's standard output. With
            ``{time}`` or ``{step}`` in it, there is a file for each record.
        block: Each record is a block of rows under a line with this text, in which ``{time}`` or
            ``{step}`` stands for a number.
        rows: Of each block or file, take the rows that begin with these numbers, such as nodes'.
        format: By default ``npy`` for that suffix, ``binary`` given a ``dtype``, else ``text``.
        columns: Those to take; by default all but the time.
        time_column: Is checked against the steps that were asked for. A name that no column
            has is looked for in lines such as ``time = 0.5``, which then begin blocks.
        interpolate: The solver chooses its own times; interpolate linearly between them.
        has_start: The first record is the state before the first step.
        width: The numbers in a record, if only some are taken and lines do not show it.
        transposed: The file holds the whole history of one column, then that of the next.
        after, skip_lines: Text begins after the first line with this text, plus so many lines.
        prefix: Only lines of text that begin like this count. In a block, its rows begin so.
        field_width: Text is in fields of so many characters.
        dtype, offset: Binary values have this NumPy type, and begin after so many bytes.
        fortran_records: Binary records lie between the markers of Fortran's unformatted files.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    file: RunPath
    format: Literal["text", "npy", "binary"] | None = None
    block: str | None = Field(default=None, min_length=1)
    rows: list[float] | None = Field(default=None, min_length=1)
    columns: list[Column] | None = Field(default=None, min_length=1)
    time_column: Column | None = None
    interpolate: bool = False
    has_start: bool = True
    width: PositiveInt | None = None
    transposed: bool = False
    after: str | None = None
    skip_lines: NonNegativeInt = 0
    prefix: str | None = None
    field_width: PositiveInt | None = None
    dtype: str | None = None
    offset: NonNegativeInt = 0
    fortran_records: bool = False

    @property
    def kind(self) -> str:
        if self.format is None and self.file.lower().endswith(".npy"):
            return "npy"
        return self.format or ("binary" if self.dtype or self.fortran_records else "text")

    @property
    def is_series(self) -> bool:
        """Whether there is a file for each record."""
        return TIME in self.file or STEP in self.file

    @property
    def has_snapshots(self) -> bool:
        """Whether each record is known to be a block or a file of its own."""
        return bool(self.is_series or self.block or self.rows)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @field_validator("dtype")
    @classmethod
    def _is_real(cls, dtype: str | None) -> str | None:
        try:
            real = np.dtype(dtype).kind in "fiu"
        except TypeError:
            real = False
        if not real:
            raise ValueError(f"{dtype!r} is not a real NumPy type such as '<f8' or '>f4'")
        return dtype

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.interpolate and not (self.time_column or TIME in f"{self.file} {self.block}"):
            raise ValueError(f"interpolate needs a time_column, or {TIME} in file or block")
        if self.rows and not (self.is_series or self.block or isinstance(self.time_column, str)):
            raise ValueError(f"rows needs block, as in block = 'time {TIME}', or a file per time")
        for one, other, clash in (
            ("rows", "width", self.rows and self.width),
            ("blocks or a file per time", "transposed", self.has_snapshots and self.transposed),
        ):
            if clash:
                raise ValueError(f"{other} does not go with {one}; leave it out")
        for kind, keys in (
            ("text", ("block", "after", "skip_lines", "prefix", "field_width")),
            ("binary", ("dtype", "offset", "fortran_records")),
        ):
            if self.kind != kind and (used := [key for key in keys if getattr(self, key)]):
                raise ValueError(f"{used[0]} is for format = {kind!r}, not {self.kind!r}")
        return self


class CommandSettings(BaseModel):
    """The arguments of ``from_command``.

    Attributes:
        command: The program and its arguments; no shell sees them. Each is a template, in which
            ``{python}`` is this interpreter and ``{study}`` the folder of relative paths.
        templates: Files to fill in, each by its name in the run's folder, or as a list of paths.
        files: Files and folders to copy as they are, given in the same way.
        number_format: How templates write real numbers: in so many columns, or by a format such
            as ``%16.9E``. By default with as many digits as fit in 20 characters.
        fail_on: A run fails if a line of a log holds one of these texts or regular expressions.
        warn_on: Likewise for the lines that ``check`` shows; by default, warnings and errors.
        logs: The files that are logs, beside the solver's standard output and error; ``*`` is
            a wildcard.
        stdin: The file in the run's folder that is the solver's standard input.
        observed, outputs: Where the results are.
        n_observed, n_outputs: Needed where the result file's ``columns`` do not tell.
        reference, output_reference: The values at the reference state, one for all or one each.
            Needed where a template sets the state, or a result file does not hold the start.
        restart: Files that carry the solver's whole state from one run to the next: the name
            under which it reads each, and the name under which it writes it.
        rest_input: The input of the one-step run that reads a state before any step is taken.
        timeout: The seconds that one run may take.
        work_folder: Where the runs' folders are made; by default among the temporary files.
        env: Variables added to the solver's environment.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    command: list[str] = Field(min_length=1)
    dt: PositiveFloat
    n_inputs: NonNegativeInt
    observed: ResultFile
    outputs: ResultFile | None = None
    n_observed: PositiveInt | None = None
    n_outputs: NonNegativeInt | None = None
    templates: Sources = {}
    files: Sources = {}
    number_format: NumberFormat = None
    fail_on: Patterns = []
    warn_on: Patterns | None = None
    logs: Annotated[list[RunPath], BeforeValidator(_listed)] = []
    stdin: RunPath | None = None
    reference: float | list[float] | None = None
    output_reference: float | list[float] | None = None
    restart: dict[RunPath, RunPath] = {}
    rest_input: float | list[float] = 0.0
    parameters: dict[str, float] = {}
    timeout: PositiveFloat = 86400.0
    work_folder: Path | None = None
    env: dict[str, str] = {}
    name: str | None = None
    version: str | None = None
    input_labels: list[str] = []
    output_labels: list[str] = []
    observed_labels: list[str] = []
    observed_units: list[str] = []

    @field_validator("command", mode="before")
    @classmethod
    def _is_split(cls, command: Any) -> Any:
        if isinstance(command, str):
            raise ValueError("give a list, as in ['solver', 'deck.inp']; no shell is used")
        return [str(part) for part in command] if isinstance(command, list | tuple) else command

    @field_validator("reference", "output_reference", "rest_input", mode="before")
    @classmethod
    def _from_array(cls, values: Any) -> Any:
        return values.tolist() if isinstance(values, np.ndarray) else values

    @field_validator("number_format")
    @classmethod
    def _is_usable(cls, number_format: NumberFormat) -> NumberFormat:
        number_writer(number_format)
        return number_format

    def size(self, part: Literal["observed", "outputs"]) -> int:
        """The number of observed components, or of outputs."""
        result, given = getattr(self, part), getattr(self, f"n_{part}")
        if result is None:
            if given:
                raise ValueError(f"n_{part} is {given}, but {part} names no result file")
            return 0
        if result.rows:
            size = len(result.rows) * len(result.columns or [None])
            if given not in {None, size}:
                raise ValueError(f"n_{part} is {given}, but the rows of {part} give {size} values")
            return size
        if result.columns is None or (given and result.has_snapshots and not result.width):
            if not given:
                raise ValueError(f"give n_{part}, or the columns of {part} in {result.file}")
            return given
        if given not in {None, len(result.columns)}:
            raise ValueError(f"n_{part} is {given}, but {part} has {len(result.columns)} columns")
        return len(result.columns)
