"""Tables in NumPy and MATLAB files."""

import io
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...protocol.labels.names import bare, listed, quoted
from ...protocol.labels.units import may_be_temperature, time_unit
from .limits import refuse_unpacking
from .settings import Layout
from .table import Table, TableError, from_columns, time_name
from .timing import first_mismatch

Variables = dict[str, np.ndarray]


class Matrix(NamedTuple):
    """Signals without names, either way round, and the vector of their times if there is one."""

    values: np.ndarray
    times: Variables


def load_variables(data: bytes, suffix: str) -> Variables | None:
    """The arrays in a ``.npy``, ``.npz`` or ``.mat`` file, by name; None for a text file."""
    is_numpy = data.startswith((b"\x93NUMPY", b"PK\x03\x04")) or suffix in {".npy", ".npz"}
    is_matlab = data.startswith((b"MATLAB 5", b"MATLAB 7")) or (suffix == ".mat" and b"\0" in data)
    if not (is_numpy or is_matlab):
        return None
    try:
        variables = _load_numpy(data) if is_numpy else _load_matlab(data)
    except TableError:
        raise
    except Exception as error:  # the readers raise all sorts on a damaged file
        kind = "NumPy" if is_numpy else "MATLAB"
        raise TableError(f"is not a {kind} file of plain arrays: {error!s:.200}") from None
    return {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}


def select(variables: Variables, labels: Sequence[str], variable: str | None) -> Table | Matrix:
    """A table where the file names its signals; otherwise its matrix, and its times if any."""
    numeric = {k: v for k, v in variables.items() if v.dtype.kind in "fiubcmM"}
    if variable is not None and variable not in numeric:
        raise TableError(
            f"has no numeric variable {quoted(variable)}; it has: {listed(list(numeric))}"
        )
    wanted = {bare(label) for label in labels}
    vectors = {k: v.ravel() for k, v in numeric.items() if v.size == max(v.shape, default=0)}
    clocks = [
        name
        for name, values in vectors.items()
        if name not in {*labels, variable}
        and (values.dtype.kind in "mM" or time_unit(name) is not None)
    ]
    clock = max(
        clocks, key=lambda name: (len(vectors[name]), not may_be_temperature(name)), default=None
    )
    times = {clock: vectors[clock]} if clock else {}
    if variable is None and "values" in numeric and "labels" in variables:
        names = [str(np.squeeze(name)).strip() for name in variables["labels"].ravel()]
        if len(names) == len(values := np.atleast_2d(numeric["values"])):
            written = [(time_name(names), vectors["time"])] if "time" in vectors else []
            return _named([*written, *zip(names, values, strict=True)])
    if variable is None and wanted and wanted <= {bare(k) for k in vectors}:
        return _named(
            list((times | {k: v for k, v in vectors.items() if bare(k) in wanted}).items())
        )
    others = [k for k in numeric if k != clock]
    matrices = [variable] if variable else [k for k in others if numeric[k].size > 1] or others
    if not matrices and clock:
        return _named(list(times.items()))
    if len(matrices) != 1:
        raise TableError(
            f"has the numeric variables: {listed(list(numeric))}; choose one with --variable"
        )
    matrix = numeric[matrices[0]]
    if matrix.ndim > 2:
        raise TableError(f"holds an array of shape {matrix.shape}; a table has two dimensions")
    return Matrix(matrix if matrix.ndim == 2 else matrix.reshape(-1, 1), times)


def oriented(matrix: Matrix, labels: Sequence[str], dt: float, layout: Layout | None) -> Table:
    """The table in a matrix, which may have time along either axis."""
    values, count = matrix.values, len(labels)
    ways = [m for way, m in (("columns", values), ("rows", values.T)) if layout in {None, way}]
    for name, times in matrix.times.items():
        ways = [m for m in ways if m.shape[1] == len(times)]
        if not ways:
            raise TableError(f"has {len(times)} times, but values of shape {values.shape}")
        if len(ways) == 2 and len(times) > 1:
            raise _either_way(values)
        names = (
            labels if len(ways[0]) == count else [f"signal {j + 1}" for j in range(len(ways[0]))]
        )
        return from_columns([times, *ways[0]], [name, *names])
    plain = [m for m in ways if len(m) == count]
    timed = [m for m in ways if len(m) == count + 1]
    if plain:
        timed = [m for m in timed if m.shape[1] > 1 and _starts_with_time(m, dt)]
    fitting = plain + timed
    if len(fitting) > 1 and values.size > 1:
        raise _either_way(values)
    return from_columns(fitting[0] if fitting else min(ways, key=len))


def _starts_with_time(rows: np.ndarray, dt: float) -> bool:
    first = rows[0].real.astype(np.float64)
    return bool(np.isfinite(first).all()) and first_mismatch(first, dt) is None


def _either_way(values: np.ndarray) -> TableError:
    return TableError(
        f"in an array of shape {values.shape}, time may run either way; "
        "say which with --layout rows or --layout columns"
    )


def _named(signals: list[tuple[str, np.ndarray]]) -> Table:
    if len({len(values) for _, values in signals}) > 1:
        lengths = ", ".join(f"{name:.40} has {len(values)}" for name, values in signals[:12])
        raise TableError(f"its signals must have equally many samples, but {lengths}")
    return from_columns([values for _, values in signals], [name for name, _ in signals])


def _load_numpy(data: bytes) -> Variables:
    if not data.startswith((b"\x93NUMPY", b"PK")):
        raise ValueError("it does not begin like one")
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    if not isinstance(loaded, np.ndarray):
        refuse_unpacking(sum(entry.file_size for entry in loaded.zip.infolist()), len(data))
        return dict(loaded)
    if loaded.dtype.names:
        return {name: loaded[name] for name in loaded.dtype.names}
    return {"array": loaded}


def _load_matlab(data: bytes) -> Variables:
    if data.startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(io.BytesIO(data)) as file:
            datasets = {
                name: item
                for name, item in file.items()
                if isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") != b"char"
            }
            refuse_unpacking(sum(item.nbytes for item in datasets.values()), len(data))
            return {name: item[()].T for name, item in datasets.items()}
    from scipy.io import loadmat, whosmat

    shapes = [shape for _, shape, _ in whosmat(io.BytesIO(data))]
    refuse_unpacking(8 * sum(math.prod(map(int, shape)) for shape in shapes), len(data))
    contents = loadmat(io.BytesIO(data))
    return {
        name: value.toarray() if hasattr(value, "toarray") else value
        for name, value in contents.items()
        if not name.startswith("__")
    }
