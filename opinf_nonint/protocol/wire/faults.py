"""The wire's error codes, and the exceptions that they stand for."""

from ..errors import (
    SimulatorBusyError,
    SimulatorDivergedError,
    SimulatorError,
    SimulatorLostError,
    SimulatorTimeoutError,
)

_SOLVER_FAILURES: dict[str, type[SimulatorError]] = {
    "diverged": SimulatorDivergedError,
    "timeout": SimulatorTimeoutError,
    "lost": SimulatorLostError,
}


class WireError(Exception):
    """A message is refused. ``number`` is its ``id``, or 0 where that cannot be read."""

    def __init__(self, code: str, message: str, number: int = 0) -> None:
        super().__init__(message)
        self.code = code
        self.number = number


def code_of(failure: SimulatorError) -> str:
    """The code under which a solver's failure travels."""
    codes = (code for code, kind in _SOLVER_FAILURES.items() if isinstance(failure, kind))
    return next(codes, "solver")


def exception_for(code: str) -> type[SimulatorError]:
    return SimulatorBusyError if code == "busy" else _SOLVER_FAILURES.get(code, SimulatorError)
