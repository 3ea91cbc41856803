"""A fresh folder for each run: removed when all went well, kept when not."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from pathlib import Path

from ...protocol import SimulatorError
from .process import STDERR, STDOUT

_CLOCK_SKEW_SECONDS = 5.0  # between the nodes that write to one file system


class RunFolder:
    """Is removed by ``remove``, or when nothing refers to it, unless ``keep`` was called."""

    def __init__(self, parent: Path | None) -> None:
        if parent is not None:
            parent.mkdir(parents=True, exist_ok=True)
        self.path = Path(tempfile.mkdtemp(prefix="opinf-run-", dir=parent))
        self._made = self.path.stat().st_mtime
        self.remove = weakref.finalize(self, _remove, self.path, os.getpid())

    def backdate(self, names: Iterable[str]) -> None:
        """Mark those of these files that exist before the run, so that they count as stale."""
        earlier = self._made - 100 * _CLOCK_SKEW_SECONDS
        for name in names:
            if (self.path / name).exists():
                os.utime(self.path / name, (earlier, earlier))

    def written(self, name: str) -> Path:
        """The path of a file that this run must have written."""
        path = self.path / name
        if not path.exists():
            present = sorted(entry.name for entry in self.path.iterdir())
            raise SimulatorError(
                f"{name} is missing after the run; the folder holds: {', '.join(present[:20])}"
            )
        if self.is_stale(name):
            raise SimulatorError(f"{name} is stale: it is older than the run that should write it")
        return path

    def is_stale(self, name: str) -> bool:
        path = self.path / name
        return path.is_file() and path.stat().st_mtime < self._made - _CLOCK_SKEW_SECONDS

    def keep(self) -> str:
        """Keep the folder. Returns its path and the ends of its logs, for an error message."""
        from ..remote.logs import describe_log

        self.remove.detach()
        logs = [self.path / name for name in (STDOUT, STDERR)]
        tails = [describe_log(log) for log in logs if log.is_file() and log.stat().st_size]
        return "\n".join([f"The run is kept in {self.path}", *tails])


def copy_to(target: Path, source: Path) -> None:
    """Copy a file or a folder."""
    target.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, target, dirs_exist_ok=True)
    else:
        shutil.copy2(source, target)


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:  # not in a forked copy of the process
        shutil.rmtree(path, ignore_errors=True)
