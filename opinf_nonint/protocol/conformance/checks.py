"""The full check, and the cheap one that ``learn`` runs first."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ..errors import (
    SimulatorBusyError,
    SimulatorDivergedError,
    SimulatorError,
    SimulatorLostError,
    SimulatorTimeoutError,
)
from ..info import Parameters
from ..simulator import Simulator
from .feedthrough import check_feedthrough
from .findings import CheckResult, Finding
from .gap import Tolerance
from .horizon import check_horizon
from .inputs import InputCheck
from .read_back import ReadBack
from .repeatability import Strictness, check_repeats
from .rig import Original, Rig

_QUICK_RUN, _FULL_RUN = 3, 16
# Two runs, each repeated, and one split. The three runs to spare are for inputs that the solver
# refuses, then for telling noise from history, then for finding a feedthrough.
QUICK_CHECK_STEPS = 8 * _QUICK_RUN

_FULL = Strictness(
    history=Tolerance(motion=1e-3),
    randomness=Tolerance(motion=1e-4, magnitude=1e-6, absolute=1e-6),
    noisy_readings=False,
)
_CERTAIN = Strictness(
    history=Tolerance(motion=1e-2, magnitude=1e-7, absolute=1e-7),
    randomness=Tolerance(motion=5e-2, magnitude=1e-3, absolute=1e-3),
    noisy_readings=True,
)


def check(
    simulator: Simulator,
    input_range: tuple[ArrayLike, ArrayLike] | Mapping[str, ArrayLike] | None = None,
    parameters: Parameters | None = None,
    *,
    max_steps: int = 4096,
    horizon: int | None = None,
) -> CheckResult:
    """Test that ``simulator`` keeps the protocol. Print the result to read it.

    It looks for wrong shapes, values that are not finite, a set state that does not read back,
    runs that do not repeat, anything that survives ``set_state``, a run that changes when it is
    cut in two, inputs that act early, late or not at all, a feedthrough, and the solver's own
    warnings. That takes about 120 steps, unless an input is slow to show. A solver that stops is
    tried on gentler inputs. One that still fails is a finding; one that cannot be reached raises.

    Args:
        simulator: It is left at its reference state, and open.
        input_range: ``(low, high)``, scalars or one value per input, or each input's range by
            its label. No input leaves it. Default: 0 to 1.
        parameters: The values to check at. Default: the simulator's defaults.
        max_steps: The longest run in which to wait for an input to show.
        horizon: Also try one run of so many steps.
    """
    for name, steps in (("max_steps", max_steps), ("horizon", 1 if horizon is None else horizon)):
        if not isinstance(steps, Integral) or steps < 1:
            raise ValueError(f"{name} must be a whole number, at least 1, not {steps!r}")
    rig = Rig(simulator, (0, 1) if input_range is None else input_range, parameters)
    if input_range is None and rig.info.n_inputs:
        rig.notes.append("No input_range was given, so inputs between 0 and 1 were used.")
    return _result(rig, _all_findings(rig, max_steps, horizon, input_range is None))


def quick_check(
    simulator: Simulator, low: ArrayLike, high: ArrayLike, parameters: Parameters | None = None
) -> CheckResult:
    """Check in at most ``QUICK_CHECK_STEPS`` steps. Only what must spoil learning is an error."""
    rig = Rig(simulator, (low, high), parameters, QUICK_CHECK_STEPS)
    return _result(rig, _quick_findings(rig))


def _state_findings(rig: Rig, steps: int, strictness: Strictness) -> Iterator[Finding]:
    inputs, first = rig.explore(None, steps)
    rig.watch(np.ptp(first.observations, axis=1))
    originals = [Original(None, inputs, rig.record(first))]
    if rig.info.restart_only:
        rig.notes.append("The solver can only restart, so no state was set.")
    else:
        read_back = ReadBack(rig, first.observations)
        del first
        finding = read_back.finding()
        if finding:
            yield finding
        else:
            rig.nearby_state = read_back.state
        inputs, second = rig.explore(read_back.state, steps)
        originals.append(Original(read_back.state, inputs, rig.record(second)))
        del second
    yield from check_repeats(rig, originals, strictness)


def _quick_findings(rig: Rig) -> Iterator[Finding]:
    sound = True
    for finding in _state_findings(rig, _QUICK_RUN, _CERTAIN):
        sound &= finding.severity != "error"
        yield finding
    if sound:
        yield from check_feedthrough(rig)


def _all_findings(
    rig: Rig, max_steps: int, horizon: int | None, guessed_range: bool
) -> Iterator[Finding]:
    comparable = True
    # Some faults need time to show, and others fade in a longer run.
    for steps, strictness in ((min(_FULL_RUN, rig.chunk), _FULL), (_QUICK_RUN, _CERTAIN)):
        for finding in _state_findings(rig, steps, strictness) if comparable else ():
            comparable &= finding.severity != "error" or finding.code in ("read-back", "split")
            yield finding
    if rig.info.n_inputs and comparable:
        yield from rig.gently(lambda: InputCheck(rig, max_steps, guessed_range).findings())
        yield from check_feedthrough(rig)
    elif rig.info.n_inputs:
        rig.notes.append("The inputs can be checked only once equal runs agree.")
    if horizon:
        yield from check_horizon(rig, horizon)


def _result(rig: Rig, findings: Iterable[Finding]) -> CheckResult:
    found = []
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            for finding in findings:
                found.append(finding)  # one by one: a failure must not lose the earlier ones
        rig.reset()
    except (SimulatorLostError, SimulatorTimeoutError, SimulatorBusyError):
        raise
    except SimulatorError as error:
        found.append(_failure(error, rig.doing))
    worst: dict[str, Finding] = {}
    remedies = rig.declared("remedies") or {}  # in the words of a deck, where it is one
    for finding in sorted([*found, *_solver_findings(rig)], key=lambda one: one.severity):
        finding = replace(finding, remedy=remedies.get(finding.code, finding.remedy))
        worst.setdefault(finding.cause if "input" in finding.code else finding.code, finding)
    notes = tuple(dict.fromkeys(rig.notes))
    return CheckResult(rig.info.name, tuple(worst.values()), notes, rig.steps)


def _solver_findings(rig: Rig) -> Iterator[Finding]:
    """What the solver itself said along the way."""
    if rig.refusal:
        yield Finding(
            "refusal",
            "warning",
            f"The solver stopped on inputs within the range, and ran on gentler ones: "
            f"{rig.refusal.splitlines()[0]}",
            "That may be meant, as at a cut-off. If not, narrow input_range or shorten the "
            "solver's time step.",
        )
    yield from rig.declared("findings") or ()


def _failure(error: SimulatorError, doing: str) -> Finding:
    finding = Finding(
        "failure",
        "error",
        f"The solver failed {doing}: {error}",
        "Mend that first; the checks after it were not run.",
    )
    if isinstance(error, SimulatorDivergedError):
        return replace(
            finding,
            code="non-finite",
            cause=f"The solver stopped or diverged {doing}: {error}",
            remedy="Look for a variable that set_state leaves unset and for a division by zero at "
            "the reference state, and give an input_range in which the solver is stable.",
        )
    if "returned a bad result" in str(error) or "return Trajectory" in str(error):
        return replace(
            finding,
            code="shape",
            remedy="K inputs give observations of shape (n_observed, K + 1) and outputs of shape "
            "(n_outputs, K + 1), for K = 0 too; column 0 is the state before the first step.",
        )
    return finding
