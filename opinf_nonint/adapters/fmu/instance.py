"""An FMU's loaded code, behind the same few calls for FMI 2 and FMI 3."""

import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from ctypes import byref
from functools import cache
from pathlib import Path
from typing import Any

from fmpy import calloc, fmi2, fmi3, free

from ...protocol import SimulatorError
from .archive import CO_SIMULATION

# The latest warnings and errors. FMPy's formatter of FMI 2 messages has one listener per process.
complaints: deque[str] = deque(maxlen=5)


def _listen(status: int, message: bytes | None) -> None:
    if status > 0 and message:
        complaints.append(message.decode(errors="replace").strip())


@cache
def _fmi2_callbacks() -> Any:
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(lambda *given: _listen(given[2], given[4]))
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    with suppress(OSError):  # FMPy has no formatter on some platforms
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))
    return callbacks


class Instance:
    """``fmu`` is FMPy's object, for the calls that both versions share."""

    def __init__(self, folder: Path, description: Any, interface: str) -> None:
        self.is_fmi2 = description.fmiVersion.startswith("2")
        if interface == CO_SIMULATION:
            kind = fmi2.FMU2Slave if self.is_fmi2 else fmi3.FMU3Slave
            identifier = description.coSimulation.modelIdentifier
        else:
            kind = fmi2.FMU2Model if self.is_fmi2 else fmi3.FMU3Model
            identifier = description.modelExchange.modelIdentifier
        self._alive = self._running = False
        here = Path.cwd()
        try:
            self.fmu = kind(
                guid=description.guid,
                unzipDirectory=str(folder),
                modelIdentifier=identifier,
            )
        except Exception as error:  # FMPy raises plain exceptions
            os.chdir(here)  # it loads from within the library's folder, and stays there on failure
            raise SimulatorError(f"cannot load {description.modelName}: {error}") from None

    def begin(self, assign: Callable[[], None], time: float, tolerance: float) -> None:
        """Start afresh; ``assign`` sets start values. Many an FMU's own reset forgets something."""
        self._end()
        complaints.clear()
        fmu = self.fmu
        if self.is_fmi2:
            fmu.instantiate(callbacks=_fmi2_callbacks())
        else:
            fmu.instantiate(logMessage=lambda *given: _listen(given[1], given[3]))
        self._alive = True
        assign()
        if self.is_fmi2:
            fmu.setupExperiment(tolerance=tolerance, startTime=time)
            fmu.enterInitializationMode()
        else:
            fmu.enterInitializationMode(tolerance=tolerance, startTime=time)
        fmu.exitInitializationMode()
        self._running = True

    def set_whole(self, variable: Any, values: list[Any]) -> None:
        """Set a variable of any type."""
        kind = variable.type
        if kind == "Enumeration":
            kind = "Integer" if self.is_fmi2 else "Int64"
        getattr(self.fmu, f"set{kind}")([variable.valueReference], values)

    def close(self) -> None:
        self._end()
        self.fmu.freeLibrary()

    def _end(self) -> None:
        if self._running:
            with suppress(Exception):  # it may refuse after an error of its own
                self.fmu.terminate()
        if self._alive:
            release = self.fmu.fmi2FreeInstance if self.is_fmi2 else self.fmu.fmi3FreeInstance
            release(self.fmu.component)
        self._alive = self._running = False


def ended(time: float) -> SimulatorError:
    return SimulatorError(f"the FMU ended the simulation at time {time:.10g}")
