"""The default learner: it probes, then realizes or regresses, and selects by rollouts."""

from .allocation import budget, stages
from .learner import learn

__all__ = ["budget", "learn", "stages"]
