"""A solver that cannot be changed: fill its input files, run it, read its result files."""

from typing import TYPE_CHECKING

from ..._lazy import lazy_exports
from .settings import CommandSettings, ResultFile

if TYPE_CHECKING:
    from .simulator import from_command

__all__ = ["CommandSettings", "ResultFile", "from_command"]

__getattr__ = lazy_exports(__name__, {"from_command": ".simulator"})
