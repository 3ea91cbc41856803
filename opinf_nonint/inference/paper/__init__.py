"""The learner of Uy and Peherstorfer (2021): re-projection, then stagewise or batch inference."""

from .learner import budget, learn, stages

__all__ = ["budget", "learn", "stages"]
