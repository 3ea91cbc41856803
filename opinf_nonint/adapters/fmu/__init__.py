"""A Functional Mock-up Unit as a ``Simulator``: FMI 2 and 3, through FMPy."""

from .simulator import from_fmu

__all__ = ["from_fmu"]
