"""Read a set of Matrix Market files, one per matrix."""

import bz2
import gzip
import re
import zlib
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any

from scipy.io import mmread

_UNPACK: dict[str, Callable[[bytes], bytes]] = {".gz": gzip.decompress, ".bz2": bz2.decompress}
_SUFFIX = r"\.(mtx|mm)(\.gz|\.bz2)?$"
_MEMBERS = (
    re.compile(rf"(?P<stem>.*[._-]|)(?P<name>[A-E]){_SUFFIX}", re.IGNORECASE),  # sys_A.mtx, A.mtx
    re.compile(r"(?P<stem>.*\.)(?P<name>[A-E])(\.gz|\.bz2)?"),  # sys.A
    re.compile(rf"(?P<name>[A-E])(?P<stem>[._-].*){_SUFFIX}", re.IGNORECASE),  # A_sys.mtx
)


def read_market_set(path: Path) -> dict[str, Any]:
    """The matrices of the set that ``path`` names: as its folder, a member, or the common stem."""
    folder = path if path.is_dir() else path.parent
    sets: dict[str, list[tuple[str, Path]]] = {}
    for file in sorted(folder.iterdir()) if folder.is_dir() else []:
        if (member := _member(file)) and file.is_file():
            sets.setdefault(member[0], []).append((member[1], file))
    files: dict[str, Path] = {}
    for name, file in _chosen(sets, path):
        if files.setdefault(name, file) != file:
            raise ValueError(f"both {files[name].name} and {file.name} hold {name}; keep one")
    return {name: _read(file) for name, file in files.items()}


def _member(file: Path) -> tuple[str, str] | None:
    """The name of the set that ``file`` belongs to, and of the matrix that it holds."""
    for pattern in _MEMBERS:
        if match := pattern.fullmatch(file.name):
            return match["stem"].strip("._-"), match["name"].upper()
    return None


def _chosen(sets: dict[str, list[tuple[str, Path]]], path: Path) -> list[tuple[str, Path]]:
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
    if suffix := re.search(_SUFFIX, path.name, re.IGNORECASE):  # sys.mtx holds A, beside sys_B.mtx
        return [("A", path), *sets.get(path.name[: suffix.start()], [])]
    raise ValueError("it is not a .mat or .npz file, nor a Matrix Market file such as sys_A.mtx")


def _read(file: Path) -> Any:
    packed = file.read_bytes()
    try:
        return mmread(BytesIO(_tidy(_UNPACK.get(file.suffix, bytes)(packed))))
    except (ValueError, OSError, EOFError, OverflowError, zlib.error) as error:
        raise ValueError(f"{file.name} cannot be read as a Matrix Market file: {error}") from error


def _tidy(text: bytes) -> bytes:
    """SciPy's parser reads ``1.5D+3`` and ``1,5`` as far as it can, and crashes on an open line."""
    header = re.match(rb"(\xef\xbb\xbf)?((?:\s*%.*\n)+)", text)
    if header is None:
        raise ValueError("its first line is not a %%MatrixMarket banner")
    body = text[header.end() :].translate(bytes.maketrans(b"dD", b"eE"))
    if foreign := body.translate(None, b"0123456789+-.eE \t\r\n"):
        line = text.count(b"\n", 0, header.end() + body.index(foreign[:1])) + 1
        raise ValueError(f"line {line} holds {chr(foreign[0])!r}, which is no part of a number")
    if re.search(rb"[-+](?<=[\d.][-+])", body):
        raise ValueError("a sign follows a digit; part the columns, and give exponents their E")
    if re.search(rb"array +\w+ +symmetric", header[2], re.IGNORECASE):
        _require_triangle(body.split())
    return header[2] + body + b"\n"


def _require_triangle(numbers: list[bytes]) -> None:
    """SciPy fills up a symmetric array that ends early with zeros."""
    size = int(numbers[0]) if numbers else 0
    if len(numbers) < 2 + size * (size + 1) // 2:
        raise ValueError("it is truncated")
