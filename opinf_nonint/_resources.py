"""Where the solver-side kits and the bundled study files are."""

from pathlib import Path
from typing import Literal


def bundled_folder(name: Literal["adapters", "simulators"]) -> Path:
    """The top-level folder ``name``: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    packed = package / "_bundled" / name
    return packed if packed.is_dir() else package.parent / name
