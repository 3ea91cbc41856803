"""Find a run's results, whichever way they are laid out."""

from pathlib import Path

from .records import read_numbers
from .results import Records, has_column, history
from .runs import RunFolder
from .settings import TIME, ResultFile
from .snapshots import blocks, has_blocks, series, series_names
from .stacking import stacked


def result_names(run: RunFolder, result: ResultFile) -> list[str]:
    """The files that ``result`` stands for, as the folder now is."""
    return list(series_names(run.path, result.file)) if result.is_series else [result.file]


def read_records(
    run: RunFolder, result: ResultFile, size: int, steps: int, partial: bool
) -> Records:
    """The records of so many steps; of a ``partial`` run, as far as they are whole and finite."""
    count = steps + result.has_start
    if result.is_series:
        return stacked(series(run, result, partial), result, size, count, partial)
    path = run.written(result.file)
    result = _with_implied_blocks(path, result, size)
    if result.block:
        return stacked(blocks(path, result, partial), result, size, count, partial)
    return history(read_numbers(path, result, partial), result, size, count, partial)


def _with_implied_blocks(path: Path, result: ResultFile, size: int) -> ResultFile:
    """A ``time_column`` that names no column may name the time in the headers of blocks."""
    name = result.time_column
    if result.block or result.kind != "text" or result.transposed or not isinstance(name, str):
        return result
    headed = result.model_copy(update={"block": f"{name} {TIME}", "time_column": None})
    if result.rows:
        return headed
    if result.prefix or not has_blocks(path, headed):
        return result
    is_column = has_column(read_numbers(path, result, partial=True), result, size, name)
    return result if is_column else headed
