"""An output that depends directly on the input shows it a step late: y[k] = C x[k] + D u[k-1]."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..errors import SimulatorError, may_be_refusal
from ..simulator import Trajectory
from .findings import Finding, listed
from .rig import Rig
from .rounding import Rounding

_LATE = (
    "acts a step late: y[k] = C x[k] + D u[k-1]. It does so in a learned model too, and in its "
    "to_control() and exports."
)
_REMEDY = "Where that matters, as in a control loop, learn without D and add D u[k] yourself."
# How far a direct part must stand out from all that is unexplained. With less, a hidden component
# that nearly settles within a step would look the same.
_MARGIN = 1e4


def check_feedthrough(rig: Rig) -> list[Finding]:
    """Takes the adapter's word if it has ``feedthrough``, the indices of such outputs."""
    try:
        outputs = rig.declared("feedthrough")
        if outputs is None and rig.info.restart_only:
            return _check_jumps(rig)
        outputs = _lost_on_setting(rig) if outputs is None else outputs
    except SimulatorError as error:
        if not may_be_refusal(error):
            raise
        return []
    if not outputs:
        return []
    names = listed("output", outputs, rig.info.output_labels)
    return [Finding("feedthrough", "warning", f"The feedthrough D to {names} {_LATE}", _REMEDY)]


def _lost_on_setting(rig: Rig) -> list[int]:
    """The outputs of which a part is lost when the state is set, and is the last input's alone.

    Hidden components are lost too. But they go on changing while the input is held, and this part
    does not. So an output that has both goes unnoticed.
    """
    info, nearby, levels = rig.info, rig.nearby_state, [0, 0, 1]
    if nearby is None or not (info.n_inputs and info.n_outputs and rig.affords(len(levels))):
        return []
    run = rig.trajectory(None, rig.inputs(2)[:, levels])
    reference = run.observations[:, 0]
    reach = (np.ptp(run.observations, axis=1) / np.maximum(nearby - reference, 1e-300)).max()
    noise = _noise(rig, run.outputs)
    # States near the reference tell whether there is cause to set those that the run reached.
    first, held, changed = _lost_parts(rig, run, max(reach, 1.0))
    if not (np.abs(held - first) + reach * noise < 0.01 * np.abs(changed - held)).any():
        return []
    first, held, changed = _lost_parts(rig, run, 1.0)
    is_direct = (np.abs(held - first) <= noise) & (np.abs(changed - held) > _MARGIN * noise)
    return np.flatnonzero(is_direct).tolist()


def _lost_parts(rig: Rig, run: Trajectory, shrinking: float) -> Iterator[Array]:
    """After each step, the outputs less those that the observed state alone gives.

    The latter are read ``shrinking`` times nearer to the reference, and scaled back.
    """
    reference, at_rest = run.observations[:, 0], run.outputs[:, 0]
    for observed, outputs in zip(run.observations.T[1:], run.outputs.T[1:], strict=True):
        rig.reset(reference + (observed - reference) / shrinking)
        read = rig.read()[rig.info.n_observed :]
        yield outputs - at_rest - shrinking * (read - at_rest)


def _check_jumps(rig: Rig) -> list[Finding]:
    """Without setting a state: a step response must be smooth, unless there is a feedthrough.

    The input changes, is held, and changes back. While it is held, each increment of a response
    follows from the later ones; the first does not if it holds a jump. The outputs are examined,
    or the observed components where they take their place.
    """
    levels = [0, *[1] * 10, 0]  # ten increments show a response of order four
    if not (rig.info.n_inputs and rig.affords(len(levels)) and rig.chunk >= len(levels)):
        return []
    record = rig.run(None, rig.inputs(2)[:, levels])
    first = rig.watched.size if rig.info.n_outputs else 0
    increments = np.diff(record[first:, 1:])
    held, back = increments[:, :-1], increments[:, -1] - increments[:, -2]
    jump, usual = _unexplained(held[:, :-1]), _unexplained(held[:, 1:])
    is_clear = jump > np.maximum(_MARGIN * usual, 100 * _noise(rig, record[first:]))
    # A stiff solver's fastest modes make a small jump, and a switch makes one that is not undone.
    is_large = (jump > 0.1 * np.abs(held).max(axis=1)) & (np.abs(back) > 0.1 * jump)
    if not (rows := first + np.flatnonzero(is_clear & is_large)).size:
        return []
    cause = (
        f"The input makes {rig.row_names(rows.tolist())} jump. That is a feedthrough D, unless "
        f"the solver has a part that settles within one step. A feedthrough {_LATE}"
    )
    return [Finding("feedthrough", "warning", cause, _REMEDY)]


def _unexplained(series: Array) -> Array:
    """By how much backward linear prediction misses each row's first value, at its best order."""
    misses = [np.abs(series[:, 0])]
    for order in range(1, (series.shape[1] + 1) // 2):
        windows = sliding_window_view(series, order + 1, axis=1)
        weights = np.linalg.pinv(windows[:, 1:, 1:]) @ windows[:, 1:, :1]
        misses.append(np.abs(series[:, 0] - (windows[:, :1, 1:] @ weights).ravel()))
    return np.min(misses, axis=0)


def _noise(rig: Rig, rows: Array) -> Array:
    """What rounding and the solver's own noise may add to each row."""
    return 3 * Rounding.of(rows).unit(np.abs(rows).max(axis=1)) + 10 * rig.noise
