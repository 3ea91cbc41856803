"""What a job will ask of the simulator, before any step is taken."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stage:
    """About how many bursts a stage takes, and at most how many simulator steps."""

    name: str
    bursts: int
    steps: int
    explores: bool = False  # whether its observations are kept in full, not only projected


@dataclass(frozen=True)
class Plan:
    """``steps`` is never exceeded. ``disk_bytes`` estimates the size of the run store."""

    stages: tuple[Stage, ...]
    steps: int
    disk_bytes: int
    note: str
