"""Hold the times that a solver printed against those of the steps."""

import numpy as np

from ...protocol import Array, SimulatorError
from .settings import ResultFile


def at_steps(
    values: Array, printed: Array, result: ResultFile, steps: np.ndarray, dt: float, partial: bool
) -> Array:
    """Check the records' times against those of ``steps``, or interpolate to them."""
    if not printed.size:
        return values
    times = dt * (steps if result.has_start else steps[1:])
    if printed[0] < times[0] - 0.5 * dt * steps[0]:  # a restarted solver may count from zero
        times -= dt * steps[0]
    if partial:  # no step is made up beyond the last record, save for the rounding of its time
        reached = np.searchsorted(times, printed[-1] * (1 + 1e-6), side="right")
        times = times[: reached if result.interpolate else len(printed)]
        if not times.size:
            return values[:, :0]
    slack = 0.01 * dt + np.minimum(5e-4 * times, 0.25 * dt)  # rounding in print
    if not result.interpolate:
        if (off := np.abs(printed - times) > 0.01 * dt + 5e-4 * times).any():
            k = int(off.argmax())
            raise SimulatorError(
                f"record {k + 1} of {result.file} is at time {printed[k]:.10g}, not "
                f"{times[k]:.10g}; give the solver {{{{ dt }}}}, or set interpolate = true"
            )
        return values
    if (np.diff(printed) < 0).any():
        raise SimulatorError(f"the times in {result.file} go back; is time_column the right one?")
    if printed[0] > times[0] + slack[0] or printed[-1] < times[-1] - slack[-1]:
        raise SimulatorError(
            f"{result.file} is short: its times go from {printed[0]:.10g} to {printed[-1]:.10g}, "
            f"not from {times[0]:.10g} to {times[-1]:.10g}"
        )
    return np.array([np.interp(times, printed, row) for row in values])


def overstep(printed: Array, dt: float) -> tuple[float, float] | None:
    """The first two records in a row that are over half a step apart, across the end of a step."""
    before, after = printed[:-1] / dt, printed[1:] / dt
    near = 0.05  # of a step: a record so near to its end counts as at it
    crosses = (np.floor(before + near) + 1 < after - near) & (after - before > 0.5)
    return next(((printed[k], printed[k + 1]) for k in np.flatnonzero(crosses)), None)
