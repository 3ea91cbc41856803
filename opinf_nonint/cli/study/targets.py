"""What a TARGET on the command line stands for."""

import re
from collections.abc import Sequence
from pathlib import Path

from ..._resources import bundled_folder
from ..files import STUDY
from ..messages import UsageError, suggestion
from ..options import KeyFlags, SimulatorFlags
from .overrides import with_simulator_flags
from .reading import read_study
from .schema import EndpointTable, FmuTable, MatricesTable, PythonTable
from .study import Study

_ENDPOINT = re.compile(r"[a-z]+://.*")
_FACTORY = re.compile(r".+\.py(:[\w.]*)?|[\w.]+:[^\W\d][\w.]*")
_MATRIX_SUFFIXES = {".mat", ".npz", ".mtx"}


def bundled_names() -> list[str]:
    return sorted(path.parent.name for path in bundled_folder("simulators").glob(f"*/{STUDY}"))


def resolve_study(
    targets: Sequence[str], flags: SimulatorFlags, keys: KeyFlags | None = None
) -> Study:
    """The study that ``targets`` name or amount to, with ``flags`` overriding it."""
    if all(map(_ENDPOINT.fullmatch, targets)):
        study = Study(EndpointTable(kind="endpoint", endpoint=list(targets)))
    elif len(targets) == 1:
        study = _single(targets[0])
    else:
        raise UsageError(
            f"got {len(targets)} targets ({', '.join(targets)}), but only endpoints can be listed. "
            "A flag takes one word, as in --input-range 0:10"
        )
    return with_simulator_flags(study, flags, keys)


def _single(target: str) -> Study:
    path = Path(target)
    suffix = path.suffix.lower()
    if (path / STUDY).is_file():
        return read_study(path / STUDY)
    if target in bundled_names():  # an output folder of the same name must not hide it
        return read_study(bundled_folder("simulators") / target / STUDY)
    if _FACTORY.fullmatch(target):
        return Study(PythonTable(kind="python", factory=target))
    if not path.exists():
        raise UsageError(_not_found(target))
    if suffix == ".fmu":
        return Study(FmuTable(kind="fmu", path=target))
    if suffix in _MATRIX_SUFFIXES or _holds_matrix_market(path):
        return Study(MatricesTable(kind="matrices", path=target))
    if path.is_dir():
        raise UsageError(f"the folder {target} holds no {STUDY}; name the file to use")
    if ".toml" in path.name.lower():  # Notepad makes study.toml.txt
        return read_study(path)
    raise UsageError(
        f"{target} is not a study (.toml), a Python file, a matrix file (.mat, .npz, .mtx) or an "
        "FMU. To connect an executable, start from: opinf-nonint init command DIR"
    )


def _holds_matrix_market(path: Path) -> bool:
    if path.is_dir():
        return any(path.glob("*.mtx*"))
    with path.open("rb") as file:
        return file.read(14).lower() == b"%%matrixmarket" or ".mtx" in path.suffixes


def _not_found(target: str) -> str:
    if re.fullmatch(r"[\w.-]+:\d+", target):
        return f"an endpoint begins with its transport: tcp://{target}"
    if Path(target).suffix or len(Path(target).parts) > 1:
        return f"{target}: no such file or folder"
    hint = suggestion(target, bundled_names(), "bundled simulators")
    return f"{target!r} is neither a file nor a bundled simulator; {hint}"
