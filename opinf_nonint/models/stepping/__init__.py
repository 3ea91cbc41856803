"""Time stepping. numba loads with the first kernel that is needed, not with this package."""

from .state import State, first_state
from .stepper import Stepper, rollout, short_lived

__all__ = ["State", "Stepper", "first_state", "rollout", "short_lived"]
