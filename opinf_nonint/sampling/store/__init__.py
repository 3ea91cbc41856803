"""The run store: a folder that keeps every finished burst."""

from .folder import RunStore
from .keys import Keys, identity
from .replay import REPLAY_STEPS, ReplayCheck

__all__ = ["REPLAY_STEPS", "Keys", "ReplayCheck", "RunStore", "identity"]
