"""One run as long as the horizon: limits on increments, tables and time show only there."""

import numpy as np

from ..errors import SimulatorBusyError, SimulatorError
from .findings import Finding, counted
from .rig import Rig


def check_horizon(rig: Rig, steps: int) -> list[Finding]:
    try:
        rig.gently(lambda: _run(rig, steps))
    except SimulatorBusyError:
        raise
    except SimulatorError as error:
        return [
            Finding(
                "horizon",
                "error",
                f"Short runs work, but one of {counted(steps, 'step')} fails: {error}",
                "Look for a limit on the number of steps, the size of an array or the run's time, "
                "and for a slow instability. Raise the limit, or shorten the horizon.",
            )
        ]
    rig.notes.append(f"A run of {counted(steps, 'step')}, the horizon, went through.")
    return []


def _run(rig: Rig, steps: int) -> None:
    """In the calls that ``learn`` would make, and with an input that changes at every step."""
    length = steps if rig.declared("whole_bursts") else rig.chunk
    rig.reset()
    for inputs in np.hsplit(rig.inputs(steps), range(length, steps, length)):
        rig.step(inputs)
