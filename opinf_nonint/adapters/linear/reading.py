"""Read named matrices from a MATLAB file, a NumPy archive or a set of Matrix Market files."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from .market import read_market_set
from .matlab import read_mat


def read_variables(path: Path, wanted: Callable[[str], bool]) -> dict[str, Any]:
    """Every variable in ``path`` by name. Those not ``wanted`` may be left unread, as ``None``."""
    reader = {".mat": read_mat, ".npz": _read_npz}.get(path.suffix.lower())
    if reader is None or path.is_dir():
        return read_market_set(path)
    if not path.exists():
        raise FileNotFoundError(f"there is no file {path}")
    try:
        return reader(path, wanted)
    except (MemoryError, PermissionError):
        raise
    except Exception as error:  # the parsers raise nearly any type on a damaged file
        raise ValueError(f"it cannot be read as a {path.suffix} file: {error}") from error


def _read_npz(path: Path, wanted: Callable[[str], bool]) -> dict[str, Any]:
    if not zipfile.is_zipfile(path):
        raise ValueError("it is not a zip archive; write it with numpy.savez")
    with np.load(path, allow_pickle=False) as archive:
        if {"format", "shape", "data"} <= set(archive):  # one matrix, from scipy.sparse.save_npz
            return {"A": sparse.load_npz(path)}
        return {name: _npz_variable(archive, name) if wanted(name) else None for name in archive}


def _npz_variable(archive: Any, name: str) -> Any:
    try:
        return archive[name]
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise ValueError(
            f"{name} is a pickled object, which is never loaded; save dense arrays, or "
            "write sparse matrices with scipy.io.savemat"
        ) from None
