"""From runs of a simulator to a model: bases, least squares, the learners and their validation."""

from .learning import learn, plan

__all__ = ["learn", "plan"]
