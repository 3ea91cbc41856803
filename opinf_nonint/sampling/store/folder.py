"""The store's folder: a manifest, a lock, and a file per record."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np
from threadpoolctl import threadpool_info

from ..._atomic import PARTIAL
from ...protocol import SimulatorInfo, StoreError
from ..execution import PackedRun
from .keys import identity
from .lock import WriterLock
from .records import DamagedRecordError, Record, read_record, write_record, writing

FORMAT, VERSION = "opinf-nonint run store", 2

Shelf = Literal["bursts", "references", "replay"]
_SHELVES: tuple[Shelf, ...] = ("bursts", "references", "replay")


class RunStore:
    """Open for writing until ``close``. Several threads may write, each to its own key.

    Attributes:
        numerics_changed: The store was made with other numerical libraries or processors.
    """

    def __init__(self, folder: Path, info: SimulatorInfo) -> None:
        self.folder = folder
        self.numerics_changed = False
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = WriterLock(folder / "lock")
            try:
                self._open(info)
            except BaseException:
                self._lock.release()
                raise
        except OSError as error:
            raise StoreError(
                f"cannot use {folder} as a run store: {error.strerror or error}; "
                "it must be a folder that you can write to"
            ) from error

    @property
    def version(self) -> int:
        return int(self._manifest["version"])

    def upgrade(self) -> None:
        """Mark the store as one of today's version. Its records stay as they are."""
        if self.version < VERSION:
            self._write_manifest(self._manifest)

    def close(self) -> None:
        self.sync()
        self._lock.release()

    def has(self, shelf: Shelf, key: str) -> bool:
        return self._path(shelf, key).exists()

    def write(self, shelf: Shelf, key: str, record: Mapping[str, Any]) -> None:
        write_record(self._path(shelf, key), record)

    def read(self, shelf: Shelf, key: str) -> Record:
        path = self._path(shelf, key)
        try:
            return read_record(path)
        except DamagedRecordError as error:
            others = [other for other in self._records() if other != path and _is_damaged(other)]
            raise self._set_aside([path, *others], str(error)) from error

    def write_run(self, key: str, run: PackedRun) -> None:
        """A store of version 1 stays so until it gets a record that version 1 does not have."""
        record = dict(vars(run))
        if run.steps is None:
            del record["steps"], record["repeat_steps"], record["needs_pieces"]
        else:
            self.upgrade()
        self.write("bursts", key, record)

    def read_run(self, key: str) -> PackedRun:
        return PackedRun(**self.read("bursts", key))

    def sync(self) -> None:
        """Make the records' names outlast a power cut, as their contents already do."""
        for folder in (self.folder, *(self.folder / shelf for shelf in _SHELVES)):
            with suppress(OSError):  # not every file system can
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    def _open(self, info: SimulatorInfo) -> None:
        path = self.folder / "store.json"
        ours = {"simulator": identity(info), "numerics": _numerics()}
        theirs = self._read_manifest(path) if path.exists() else None
        for shelf in _SHELVES:
            (self.folder / shelf).mkdir(exist_ok=True)
        if theirs is not None:
            for partial in self._records(PARTIAL):
                partial.unlink()
            if any((self.folder / "bursts").glob("*.npz")):
                self._require_same(theirs["simulator"], ours["simulator"])
                self.numerics_changed = theirs["numerics"] != ours["numerics"]
                self._manifest = theirs
                return
            for record in self._records():  # with no burst to protect, any solver may start afresh
                record.unlink()
        self._write_manifest(ours)

    def _write_manifest(self, contents: Mapping[str, Any]) -> None:
        manifest = {"format": FORMAT, **contents, "version": VERSION}
        with writing(self.folder / "store.json") as file:
            file.write(json.dumps(manifest, indent=2).encode())
        self._manifest = manifest

    def _read_manifest(self, path: Path) -> dict[str, Any]:
        try:
            manifest = dict(json.loads(path.read_bytes()))
            found = manifest.get("format"), manifest.get("version")
            if found[0] == FORMAT and found[1] in range(1, VERSION + 1):
                return manifest | {name: dict(manifest[name]) for name in ("simulator", "numerics")}
        except (ValueError, TypeError, KeyError) as error:
            raise self._set_aside([path], str(error)) from error
        if found[0] != FORMAT:
            raise StoreError(f"{path} does not describe a run store; choose another folder")
        raise StoreError(
            f"the run store {self.folder} has version {found[1]}, and this release reads up to "
            f"version {VERSION}; upgrade opinf-nonint or choose another folder"
        )

    def _require_same(self, theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> None:
        changes = [
            f"{name} was {theirs.get(name)!r} and is now {value!r}"
            for name, value in ours.items()
            if theirs.get(name) != value
        ]
        if changes:
            raise StoreError(
                f"the run store {self.folder} was made by a different simulator: "
                f"{'; '.join(changes)}. Choose another folder, or delete this one to start afresh"
            )

    def _set_aside(self, paths: list[Path], reason: str) -> StoreError:
        aside = self.folder / "damaged"
        try:
            aside.mkdir(exist_ok=True)
            for path in paths:
                path.replace(aside / path.name)
            remedy = f"What is damaged has been moved to {aside}; run"
        except OSError:
            remedy = "Delete what is damaged, and run"
        others = f", and so are {len(paths) - 1} more files" if len(paths) > 1 else ""
        return StoreError(
            f"{paths[0]} is damaged ({reason}){others}. The other records are intact. "
            f"{remedy} again to repeat only what is missing"
        )

    def _path(self, shelf: Shelf, key: str) -> Path:
        return self.folder / shelf / f"{key}.npz"

    def _records(self, suffix: str = ".npz") -> list[Path]:
        return [path for shelf in _SHELVES for path in (self.folder / shelf).glob(f"*{suffix}")]


def _is_damaged(path: Path) -> bool:
    try:
        read_record(path)
    except DamagedRecordError:
        return True
    return False


def _numerics() -> dict[str, Any]:
    """What the round-off of the driver's own arithmetic depends on."""
    import scipy

    kernels = {pool.get("architecture") for pool in threadpool_info()} - {None}
    return {"numpy": np.__version__, "scipy": scipy.__version__, "kernels": sorted(kernels)}
