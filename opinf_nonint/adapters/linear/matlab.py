"""Read MATLAB files of any version. The fields of a struct appear as ``struct.field``."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

_HDF5 = b"\x89HDF\r\n\x1a\n"


def read_mat(path: Path, wanted: Callable[[str], bool]) -> dict[str, Any]:
    """Every variable by name; those not ``wanted`` are left unread, as ``None``."""
    with path.open("rb") as file:
        head = file.read(520)
    if head.startswith(b"# Created by Octave"):
        raise ValueError("it is in Octave's text format; save it again with -v7")
    if head.startswith(_HDF5) or head[512:] == _HDF5:
        import h5py

        with h5py.File(path, "r") as file:
            return dict(_version_7_3(file, wanted))
    return _version_5(path, wanted)


def _version_5(path: Path, wanted: Callable[[str], bool]) -> dict[str, Any]:
    kinds = {name: kind for name, _, kind in io.whosmat(path)}
    names = [name for name, kind in kinds.items() if wanted(name) or kind == "struct"]
    loaded = io.loadmat(path, variable_names=names) if names else {}
    variables: dict[str, Any] = {}
    for name, kind in kinds.items():
        value: Any = loaded.get(name)
        if kind == "struct" and value.size == 1 and value.dtype.names:
            variables |= {f"{name}.{field}": value[field].item() for field in value.dtype.names}
        else:
            variables[name] = value
    return variables


def _version_7_3(
    group: Any, wanted: Callable[[str], bool], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for name in group:
        if name.startswith("#"):  # MATLAB's own bookkeeping
            continue
        node = group[name]
        if hasattr(node, "keys") and "MATLAB_sparse" not in node.attrs and not prefix:
            yield from _version_7_3(node, wanted, f"{name}.")
        else:
            yield prefix + name, _matrix(node) if wanted(name) else None


def _matrix(node: Any) -> Any:
    if "MATLAB_sparse" in node.attrs:
        starts = node["jc"][()].ravel().astype(np.int64)
        shape = (int(np.ravel(node.attrs["MATLAB_sparse"])[0]), starts.size - 1)
        if "data" not in node:  # all zero
            return sparse.csc_array(shape)
        rows = node["ir"][()].ravel().astype(np.int64)
        return sparse.csc_array((_numbers(node["data"]).ravel(), rows, starts), shape=shape)
    if np.any(node.attrs.get("MATLAB_empty", 0)):  # the data are then its dimensions
        return np.empty((0, 0))
    if node.attrs.get("MATLAB_class") == b"char":  # stored as numbers, but not meant as such
        return np.array("text")
    return _numbers(node).T  # MATLAB stores by columns


def _numbers(dataset: Any) -> np.ndarray:
    values = np.asarray(dataset[()])
    if values.dtype.names == ("real", "imag"):
        return values["real"] + 1j * values["imag"]
    return values
