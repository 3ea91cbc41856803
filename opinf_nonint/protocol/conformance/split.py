"""K steps in one call must equal the same steps in two."""

import numpy as np

from ..arrays import Array
from .findings import WITHIN_TOLERANCE, Finding, severity
from .gap import Gap, Tolerance
from .rig import Original, Rig

# A restart file of 6 digits changes a run that is cut in two by up to 5e-6 of its values.
_NOTICED = Tolerance(motion=1e-3, magnitude=1e-6)
_WRONG = Tolerance(motion=5e-3, magnitude=6e-6)
_WRONG_IF_ADAPTIVE = Tolerance(motion=0.1, magnitude=6e-6)


def check_split(rig: Rig, original: Original, noise: Array) -> list[Finding]:
    """``noise`` is what a gap may owe to randomness, by group."""
    steps = original.inputs.shape[1]
    half = (steps + 1) // 2
    rig.reset(original.state)
    first, second = (rig.record(rig.step(u)) for u in np.hsplit(original.inputs, [half]))
    whole = original.record[:, np.r_[: half + 1, half : steps + 1]]
    gap = Gap(rig, np.hstack([first, second]), whole)
    if not gap.exceeds(_NOTICED, noise):
        return []
    # An integrator that picks its steps for a whole call differs before the cut, but never at it.
    before = Gap(rig, first, whole[:, : half + 1]).size > noise
    at = Gap(rig, first[:, -1:], second[:, :1]).size > noise
    adaptive = before.any() and not at.any()
    if adaptive and not gap.exceeds(_WRONG, noise):
        rig.notes.append(WITHIN_TOLERANCE)
        return []
    return [
        Finding(
            "split",
            severity(gap.exceeds(_WRONG_IF_ADAPTIVE if adaptive else _WRONG, noise)),
            f"{steps} steps in one call differ from {half} and then {steps - half}, {gap}.",
            "Make the result of a step independent of the length of the call. An adaptive "
            "integrator should stop at every step, where the input jumps."
            if adaptive
            else "Make step continue from where the last call ended, with its clock, last input "
            "and integrator history, and report that state as column 0.",
        )
    ]
