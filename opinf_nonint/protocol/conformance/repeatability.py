"""Equal runs must give equal results, whatever came before them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .findings import WITHIN_TOLERANCE, Finding, severity
from .gap import Gap, Tolerance
from .rig import Original, Rig
from .split import check_split

_NEGLIGIBLE = Tolerance(motion=1e-7)
# An iterative or adaptive solver that starts from its last guess differs by about its tolerance.
# That is a small share of the motion, or of the values if they move well beyond it.
_SOLVER_TOLERANCES = Tolerance(motion=1e-3), Tolerance(motion=0, magnitude=1e-6)
_STILL_SLIGHT = Tolerance(motion=1e-2)
_MORE_RUNS = 3  # the fewest in which a pattern can be told from noise


@dataclass(frozen=True)
class Strictness:
    """What counts as an error. ``noisy_readings`` allows noise that does not enter the state."""

    history: Tolerance
    randomness: Tolerance
    noisy_readings: bool


def check_repeats(rig: Rig, originals: list[Original], strictness: Strictness) -> list[Finding]:
    """Repeat each run after a different past, then cut one in two: up to four runs more."""
    repeats = [(each, rig.run(each.state, each.inputs)) for each in reversed(originals)]
    # The run that repeats worst; among equals, the first that moves, or else the disturbed one.
    moving = [pair for pair in reversed(repeats) if _moves(pair[0].record)]
    original, again = max(
        [*moving, *repeats], key=lambda pair: Gap(rig, pair[0].record, pair[1]).share
    )
    gap = Gap(rig, original.record, again)
    rig.noise = max(rig.noise, np.abs(original.record - again).max())
    findings, noise = [], 5 * gap.size
    if gap.exceeds(_NEGLIGIBLE):
        steps = original.inputs.shape[1]
        count = sum(rig.affords((runs + 2) * steps) for runs in range(_MORE_RUNS))  # and a split
        more = [rig.run(original.state, original.inputs) for _ in range(count)]
        finding = _diagnose(rig, gap, [original.record, again, *more], strictness)
        if finding and finding.severity == "error":
            return [finding]  # which would show as a split too
        if finding:
            findings.append(finding)
        else:
            rig.notes.append(WITHIN_TOLERANCE)
        noise = 10 * np.max([Gap(rig, again, record).size for record in more] + [gap.size], 0)
    return findings + check_split(rig, original, noise)


def _moves(record: Array) -> bool:
    """Whether a fault in such a run would stand out from rounding."""
    return bool(np.ptp(record, axis=1).max() > 1e-4 * np.abs(record).max())


def _diagnose(rig: Rig, gap: Gap, records: list[Array], strictness: Strictness) -> Finding | None:
    """Why equal runs differ; ``None`` if it is only by the solver's own tolerance."""
    scatter = rig.reading_noise()
    if scatter.any() and not gap.exceeds(_NEGLIGIBLE, 10 * scatter):
        return Finding(
            "repeatability",
            severity(not strictness.noisy_readings and gap.exceeds(strictness.randomness)),
            f"The readings are noisy, so that equal runs are not repeatable: they differ {gap}.",
            "Report the state without noise if you can. A model can still be learned, but the "
            "noise limits its accuracy.",
        )
    allowance = 10 * scatter if strictness.noisy_readings else 0.0
    if not gap.exceeds(_STILL_SLIGHT) and not all(map(gap.exceeds, _SOLVER_TOLERANCES)):
        return None
    if len(records) == 2 + _MORE_RUNS and _systematic(np.diff(records, axis=0)):
        return Finding(
            "history",
            severity(gap.exceeds(strictness.history, allowance)),
            f"Something survives a reset: the same run, repeated after another one, differs {gap}.",
            "Make set_state reset the whole solver, with or without observed values: the hidden "
            "state, the clock, the last input, and the integrator's history (earlier steps, step "
            "size, first guesses). Look for uninitialized variables too.",
        )
    return Finding(
        "repeatability",
        severity(gap.exceeds(strictness.randomness, allowance)),
        f"The solver is not repeatable: equal runs differ {gap}, with no pattern.",
        "Seed any random numbers in set_state, and look for uninitialized memory and races "
        "between threads. Hidden state or a clock that survives set_state can look like this too.",
    )


def _systematic(differences: Array) -> bool:
    """Whether successive runs' differences show a pattern that noise would not."""
    norm = np.linalg.norm
    increments = np.diff(differences / np.abs(differences).max(), prepend=0)[..., 1:]
    *_, earlier, later = increments
    settles = norm(later) <= 0.1 * norm(increments, axis=(1, 2)).max()
    drifts = np.vdot(earlier, later) > 0.9 * norm(earlier) * norm(later)
    smooth = norm(np.diff(increments)) < 0.5 * norm(increments)
    strengths = np.linalg.svd(increments.reshape(len(increments), -1), compute_uv=False)
    few_shapes = later.size >= 8 and strengths[-1] < 0.02 * strengths[0]
    return bool(settles or drifts or smooth or few_shapes)
