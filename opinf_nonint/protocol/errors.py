"""Errors and warnings. A bad argument is a plain ``ValueError`` or ``TypeError``."""

import errno

from .simulator import Trajectory


class OpinfError(Exception):
    """Base of every error of this package."""


class SimulatorError(OpinfError):
    """A simulator or its transport failed.

    Attributes:
        completed: The steps that the failing call of ``step`` took before it stopped, where the
            adapter can give them.
    """

    completed: Trajectory | None = None


class SimulatorDivergedError(SimulatorError):
    """The solver stopped on this run's inputs, or produced values that are not finite."""


class SimulatorLostError(SimulatorError):
    """The solver's process died or cannot be reached; a fresh instance may work."""


class SimulatorTimeoutError(SimulatorError):
    """The solver did not answer before the deadline."""


class SimulatorBusyError(SimulatorError):
    """Another client holds the server."""


def has_exited(error: SimulatorError) -> bool:
    """Whether a launched solver ended itself with an exit status, and so was not killed."""
    return str(error).startswith("the solver exited with status")


def may_be_refusal(error: SimulatorError) -> bool:
    """Whether the inputs can have caused it, and not the transport, or a lack of disk or memory."""
    cause = error.__cause__
    return has_exited(error) or not (
        isinstance(error, SimulatorLostError | SimulatorTimeoutError | SimulatorBusyError)
        or isinstance(cause, MemoryError)
        or (isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT))
    )


class LearningError(OpinfError, ValueError):
    """No model can be learned from this request or from these data."""


class DivergenceError(OpinfError):
    """A reduced model's state stopped being finite, at column ``step`` of the prediction."""

    def __init__(self, message: str, step: int = 0) -> None:
        super().__init__(message)
        self.step = step


class ModelFileError(OpinfError, ValueError):
    """A file is not a model that this release can read."""


class StoreError(OpinfError):
    """The run store cannot be used; its good records are intact."""


class AccuracyWarning(UserWarning):
    """A learned model is poor, or its error is less certain than it looks."""


class ExtrapolationWarning(UserWarning):
    """A model is asked about inputs, parameters or states that it was not trained on."""
