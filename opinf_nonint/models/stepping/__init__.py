"""Time stepping."""

from .state import State, first_state
from .stepper import Stepper, rollout

__all__ = ["State", "Stepper", "first_state", "rollout"]
