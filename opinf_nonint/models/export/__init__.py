"""Take a model elsewhere: state space, C, MATLAB and FMI."""

from typing import Literal

OffsetChoice = Literal["input", "drop"] | None
