"""A checked study."""

from dataclasses import dataclass, field
from pathlib import Path

from .schema import LearnTable, SimulatorTable


@dataclass(frozen=True)
class Study:
    """The two tables, and the folder that their relative paths and commands start from."""

    simulator: SimulatorTable
    learn: LearnTable = field(default_factory=LearnTable)
    folder: Path = field(default_factory=Path.cwd)
