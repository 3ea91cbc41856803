"""A solver that cannot be changed: fill its input files, run it, read its result files."""

from .settings import CommandSettings, ResultFile
from .simulator import from_command

__all__ = ["CommandSettings", "ResultFile", "from_command"]
