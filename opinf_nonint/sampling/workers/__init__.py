"""Where bursts run: in this thread, on threads, in child processes or on an executor."""

from .assembly import Source, assemble
from .crew import Crew
from .lanes import Lane, single_threaded_blas

__all__ = ["Crew", "Lane", "Source", "assemble", "single_threaded_blas"]
