"""Read named matrices from a MATLAB file, a NumPy archive or a set of Matrix Market files."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from .matlab import read_mat

# A Matrix Market set: sys.A, sys.A.mtx, sys_A.mtx, A.mtx, A_sys.mtx, each perhaps compressed.
_PACKED = r"(\.gz|\.bz2)?"
_MEMBERS = (
    re.compile(rf"(?P<stem>.*[._-]|)(?P<name>[A-E])(\.mtx|\.mm){_PACKED}", re.IGNORECASE),
    re.compile(rf"(?P<stem>.*\.)(?P<name>[A-E]){_PACKED}"),
    re.compile(rf"(?P<name>[A-E])(?P<stem>[._-].*)(\.mtx|\.mm){_PACKED}", re.IGNORECASE),
)


def read_variables(path: Path, wanted: Callable[[str], bool]) -> dict[str, Any]:
    """Every variable in ``path`` by name. Those not ``wanted`` may be left unread, as ``None``."""
    reader = {".mat": read_mat, ".npz": _read_npz}.get(path.suffix.lower())
    if reader is None or path.is_dir():
        return {name: _read_market(file) for name, file in _market_set(path).items()}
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


def _member(file: Path) -> tuple[str, str] | None:
    """The name of the set that ``file`` belongs to, and of the matrix that it holds."""
    for pattern in _MEMBERS:
        if match := pattern.fullmatch(file.name):
            return match["stem"].strip("._-"), match["name"].upper()
    return None


def _market_set(path: Path) -> dict[str, Path]:
    """The files of the set that ``path`` names: as its folder, one member, or the common stem."""
    folder = path if path.is_dir() else path.parent
    sets: dict[str, dict[str, Path]] = {}
    for file in sorted(folder.iterdir()) if folder.is_dir() else []:
        if file.is_file() and (member := _member(file)):
            stem, name = member
            if (other := sets.setdefault(stem, {}).setdefault(name, file)) != file and path in (
                folder, file, other, folder / stem,
            ):  # fmt: skip
                raise ValueError(f"both {other.name} and {file.name} hold {name}; keep one")
    if path.is_dir():
        if len(sets) != 1:
            raise ValueError(
                f"it holds {len(sets)} Matrix Market sets ({', '.join(sets) or 'such as A.mtx'}); "
                "name one file of the set that you mean"
            )
        return next(iter(sets.values()))
    if not path.exists():
        if path.name not in sets:
            raise FileNotFoundError(f"there is no file {path}")
        return sets[path.name]
    if member := _member(path):
        return sets[member[0]]
    if {".mtx", ".mm"} & set(path.suffixes):  # sys.mtx holds A, beside sys_B.mtx
        return sets.get(re.sub(rf"\.(mtx|mm){_PACKED}$", "", path.name), {}) | {"A": path}
    raise ValueError("it is not a .mat or .npz file, nor a Matrix Market file such as sys_A.mtx")


def _read_market(file: Path) -> Any:
    try:
        return io.mmread(file)
    except (ValueError, OSError, EOFError, OverflowError) as error:
        raise ValueError(f"{file.name} cannot be read as a Matrix Market file: {error}") from error
