"""Where models are, and the folder that ``learn`` fills."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..models import ReducedModel

BUILD = "build"
MODEL = "model.npz"
PAGE = "report.html"
LOG = "learn.log"
SOLVER_LOG = "solver.log"
STORE = "store"
STUDY = "study.toml"


def model_file(path: Path) -> Path:
    return path / MODEL if path.is_dir() else path


def load_model(path: Path) -> "ReducedModel":
    from ..models import load

    return load(model_file(path))


def claim_folder(folder: Path) -> None:
    """Make ``folder``, and prove that a model can be written there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(bytes(4096))
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise OSError(f"cannot write to the folder {folder}: {cause}; choose another") from None
    if (folder / MODEL).is_dir():
        raise OSError(f"cannot write {folder / MODEL}: a folder has that name")
