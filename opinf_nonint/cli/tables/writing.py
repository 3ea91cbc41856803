"""Write signals so that nothing is rounded and no half-written file is left."""

import csv
import io
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from itertools import count
from pathlib import Path
from typing import IO, BinaryIO

import numpy as np

from ..._atomic import replacing
from ...protocol import Array
from ...protocol.labels.names import escape
from .table import TableError, time_name

_SEPARATORS = {".tsv": "\t", ".tab": "\t", ".txt": "\t", ".dat": "\t"}
_CELLS_AT_ONCE = 100_000


def write_chunks(
    path: str | Path | None, chunks: Iterable[Array], labels: Sequence[str], *, dt: float
) -> None:
    """Write consecutive ``(q, k)`` pieces in the format of the suffix; None is standard output."""
    if path is None or str(path) == "-":
        _write_text(sys.stdout, chunks, labels, dt, ",")
        return
    suffix = Path(path).suffix.lower()
    if suffix in {".xls", ".xlsx", ".ods", ".npz", ".json", ".h5", ".parquet", ".gz"}:
        raise TableError(f"cannot write {path}: use the suffix .csv, .tsv, .npy or .mat")
    with _opened(Path(path)) as file:
        if suffix == ".npy":
            _write_npy(file, chunks, len(labels))
        elif suffix == ".mat":
            _write_mat(file, chunks, labels, dt)
        else:
            text = io.TextIOWrapper(file, encoding="utf-8")
            try:
                _write_text(text, chunks, labels, dt, _SEPARATORS.get(suffix, ","))
            finally:
                text.detach()


def _opened(path: Path) -> AbstractContextManager[BinaryIO]:
    """A file that appears once it is complete. A pipe or a device is written directly."""
    if path.exists() and not path.is_file():
        return path.open("wb")
    path.parent.mkdir(parents=True, exist_ok=True)
    return replacing(path)


def _write_text(
    file: IO[str], chunks: Iterable[Array], labels: Sequence[str], dt: float, separator: str
) -> None:
    names = [escape(label) for label in labels]
    header = [time_name(names), *names]
    steps = count()
    size = max(1, _CELLS_AT_ONCE // len(header))
    for number, chunk in enumerate(chunks):
        if number == 0:  # a run that fails at once prints nothing
            csv.writer(file, delimiter=separator, lineterminator="\n").writerow(header)
        for start in range(0, chunk.shape[1], size):
            file.writelines(
                separator.join([f"{next(steps) * dt:.15g}", *map(repr, row)]) + "\n"
                for row in chunk[:, start : start + size].T.tolist()
            )


def _write_npy(file: IO[bytes], chunks: Iterable[Array], rows: int) -> None:
    """In Fortran order chunks can be appended, and NumPy pads the header to let the shape grow."""
    header = {"descr": "<f8", "fortran_order": True, "shape": (rows, 0)}
    np.lib.format.write_array_header_1_0(file, header)
    length = 0
    for chunk in chunks:
        file.write(chunk.astype("<f8", copy=False).tobytes(order="F"))
        length += chunk.shape[1]
    file.seek(0)
    np.lib.format.write_array_header_1_0(file, header | {"shape": (rows, length)})


def _write_mat(file: IO[bytes], chunks: Iterable[Array], labels: Sequence[str], dt: float) -> None:
    from scipy.io import savemat

    values = np.hstack([np.empty((len(labels), 0)), *chunks])
    if values.nbytes >= 2**31:
        raise TableError("a .mat file holds at most 2 GB; write .npy instead")
    times = dt * np.arange(values.shape[1])
    savemat(file, {"time": times, "values": values, "labels": np.array(labels, dtype=object)})
