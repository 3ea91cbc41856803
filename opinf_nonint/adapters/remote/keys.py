"""CURVE key pairs, kept in ZeroMQ's plain-text certificate files."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import zmq

FilePath = str | os.PathLike[str]

_KEY_LINE = r"""(?m)^\s*{}-key\s*=\s*"([-0-9a-zA-Z.:+=^!/*?&<>()\[\]{{}}@%$#]{{40}})"\s*$"""


def keygen(folder: FilePath, name: str) -> tuple[Path, Path]:
    """Write a new key pair, and return the paths of its public and its secret file.

    ``NAME.key`` is for the other side. ``NAME.key_secret`` is readable by its owner only.
    Existing files are never overwritten.
    """
    if not re.fullmatch(r"\w[\w.@-]*", name):
        raise ValueError(f"a key's name must be a plain word, such as 'laptop', not {name!r}")
    public_path, secret_path = Path(folder, f"{name}.key"), Path(folder, f"{name}.key_secret")
    for path in (public_path, secret_path):
        if path.exists():
            raise FileExistsError(f"{path} exists; choose another name, or remove it first")
    public, secret = (key.decode() for key in zmq.curve_keypair())
    Path(folder).mkdir(parents=True, exist_ok=True)
    curve = f'curve\n    public-key = "{public}"\n'
    _create(secret_path, f'# Secret: never share it.\n{curve}    secret-key = "{secret}"\n', 0o600)
    _create(public_path, f"# Public: give it to the other side.\n{curve}", 0o644)
    return public_path, secret_path


def read_key(path: FilePath, kind: Literal["public", "secret"]) -> bytes:
    """One key of a key file, as 40 Z85 characters."""
    try:
        text = Path(path).read_text(encoding="utf-8-sig", errors="replace")
    except OSError as error:
        raise ValueError(f"cannot read the key file {path}: {error.strerror}") from None
    match = re.search(_KEY_LINE.format(kind), text)
    if match is None:
        suffix = ".key" if kind == "public" else ".key_secret"
        raise ValueError(
            f"{path} holds no {kind} key; pass a {suffix} file from 'opinf-nonint keygen'"
        )
    return match[1].encode()


def read_admitted(admitted: FilePath | Iterable[FilePath]) -> frozenset[bytes]:
    """The public keys in the given files, and in the ``*.key`` files of the given folders."""
    given = [admitted] if isinstance(admitted, str | os.PathLike) else admitted
    paths = [Path(entry) for entry in given]
    files = [file for path in paths for file in (path.glob("*.key") if path.is_dir() else [path])]
    if not files:
        raise ValueError(f"admitted={admitted} holds no .key file, so no client could connect")
    return frozenset(read_key(file, "public") for file in files)


def _create(path: Path, text: str, mode: int) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    with os.fdopen(descriptor, "w", encoding="ascii") as file:
        file.write(text)
