"""Tables in NumPy and MATLAB files."""

import io
from collections.abc import Sequence

import numpy as np

from .names import bare, seconds_per_unit, time_name
from .table import Table, TableError, from_columns

Variables = dict[str, np.ndarray]


def load_variables(data: bytes, suffix: str) -> Variables | None:
    """The arrays in a ``.npy``, ``.npz`` or ``.mat`` file, by name; None for a text file."""
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in {".xlsx", ".xlsm", ".ods"}:
        raise TableError("is a workbook; save its sheet as CSV")
    is_numpy = data.startswith((b"\x93NUMPY", b"PK\x03\x04")) or suffix in {".npy", ".npz"}
    is_matlab = data.startswith((b"MATLAB 5", b"MATLAB 7")) or (suffix == ".mat" and b"\0" in data)
    if not (is_numpy or is_matlab):
        return None
    try:
        variables = _load_numpy(data) if is_numpy else _load_matlab(data)
    except Exception as error:  # the readers raise all sorts on a damaged file
        kind = "NumPy" if is_numpy else "MATLAB"
        raise TableError(f"is not a {kind} file of plain arrays: {error}") from None
    return {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}


def select(
    variables: Variables, labels: Sequence[str], variable: str | None
) -> Table | tuple[np.ndarray, np.ndarray | None]:
    """A table where the file names its signals; otherwise its matrix, and its times if any."""
    numeric = {k: v for k, v in variables.items() if v.dtype.kind in "fiubc"}
    if variable is not None and variable not in numeric:
        raise TableError(f"has no numeric variable {variable!r}; it has: {', '.join(numeric)}")
    wanted = {bare(label) for label in labels}
    vectors = {k: v.ravel() for k, v in numeric.items() if v.size == max(v.shape, default=0)}
    clock = next(
        (k for k in vectors if seconds_per_unit(k) and k not in labels and k != variable), None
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
            f"has the numeric variables: {', '.join(numeric) or 'none'}; choose one with --variable"
        )
    matrix = numeric[matrices[0]]
    if matrix.ndim > 2:
        raise TableError(f"holds an array of shape {matrix.shape}; a table has two dimensions")
    return matrix if matrix.ndim == 2 else matrix.reshape(-1, 1), times.get(clock or "")


def _named(signals: list[tuple[str, np.ndarray]]) -> Table:
    if len({len(values) for _, values in signals}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in signals)
        raise TableError(f"its signals must have equally many samples, but {lengths}")
    return from_columns([values for _, values in signals], [name for name, _ in signals])


def _load_numpy(data: bytes) -> Variables:
    if not data.startswith((b"\x93NUMPY", b"PK")):
        raise ValueError("it does not begin like one")
    loaded = np.load(io.BytesIO(data), allow_pickle=False)
    if not isinstance(loaded, np.ndarray):
        return dict(loaded)
    if loaded.dtype.names:
        return {name: loaded[name] for name in loaded.dtype.names}
    return {"array": loaded}


def _load_matlab(data: bytes) -> Variables:
    if data.startswith(b"MATLAB 7.3"):
        import h5py

        with h5py.File(io.BytesIO(data)) as file:
            return {
                name: item[()].T
                for name, item in file.items()
                if isinstance(item, h5py.Dataset) and item.attrs.get("MATLAB_class") != b"char"
            }
    from scipy.io import loadmat

    contents = loadmat(io.BytesIO(data))
    return {
        name: value.toarray() if hasattr(value, "toarray") else value
        for name, value in contents.items()
        if not name.startswith("__")
    }
