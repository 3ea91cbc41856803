"""Input ``k`` must first show in column ``k + 1``, unless hidden components lie in between."""

import time
from collections import defaultdict

import numpy as np

from ..arrays import Array
from .findings import Finding, counted, listed, severity
from .rig import Rig, whole
from .rounding import Rounding

_STEPS = 5  # of a pulse response
_PULSE = 1  # the step that carries the pulse
_PATIENCE = 60.0  # seconds to wait for one input to show

_LATE_REMEDY = (
    "Fetch the input before taking the step, not after it: input k drives the step from column k "
    "to column k + 1."
)


class InputCheck:
    """Pulses one input at a time, and holds it for longer if the pulse does not show."""

    def __init__(self, rig: Rig, max_steps: int, guessed_range: bool) -> None:
        self._rig = rig
        self._max_steps = max_steps
        self._guessed_range = guessed_range or rig.refusal is not None
        self._level = rig.low + 0.3 * (rig.high - rig.low)  # off zero, for products of inputs
        self._steady = np.tile(self._level[:, np.newaxis], _STEPS)
        self._baseline = self._run(None, self._steady)
        self._threshold = 10 * rig.noise
        self._ends: dict[tuple[int, bool], Array] = {}

    def findings(self) -> list[Finding]:
        """One finding or note per kind of behaviour, naming all the inputs that show it."""
        rig = self._rig
        varied = np.flatnonzero(rig.high > rig.low).tolist()
        kinds: dict[str, list[int]] = defaultdict(list)
        for index in range(rig.info.n_inputs):
            kinds[self._behaviour(index) if index in varied else "fixed"].append(index)
        if kinds.pop("prompt", None):  # then the adapter does fetch its inputs in time
            kinds["maybe late"] += kinds.pop("late everywhere", [])
        kinds["late"] += kinds.pop("late everywhere", [])
        reports = [self._report(kind, sorted(which)) for kind, which in kinds.items() if which]
        rig.notes += [report for report in reports if isinstance(report, str)]
        return [report for report in reports if isinstance(report, Finding)]

    def _run(self, state: Array | None, inputs: Array) -> Array:
        return whole(self._rig.trajectory(state, inputs))

    def _behaviour(self, index: int) -> str:
        inputs = self._steady.copy()
        inputs[index, _PULSE] = self._rig.high[index]
        response = self._run(None, inputs)
        response -= self._baseline
        sizes = np.abs(response).max(axis=0)
        # An adaptive integrator feels a coming jump, at the level of its tolerance.
        if sizes[: _PULSE + 1].max() > self._threshold + 0.05 * sizes.max():
            return "early"
        if sizes[_PULSE + 1] > self._threshold:
            return "prompt"
        unit = Rounding.of(self._baseline).unit(self._baseline[:, -1])
        clear = np.abs(response[:, _PULSE + 2]) > 20 * unit + self._threshold
        if clear.any():
            return self._lateness(response[:, _PULSE + 2 :], clear)
        return "slow" if sizes.max() > self._threshold else self._wait_for(index)

    def _lateness(self, response: Array, clear: np.ndarray) -> str:
        """Judge a pulse ``response`` that starts exactly one step late, in the ``clear`` rows."""
        count = self._rig.info.n_observed
        sizes = np.abs(response[:count]).max(axis=0)
        if not clear[:count].any() or sizes[1] > 1.2 * sizes[0]:
            return "slow"  # a hidden component took the pulse, and goes on feeding it in
        if self._rig.nearby_state is not None and self._is_pure_delay(response[:count]):
            return "late"
        return "late everywhere" if count > 1 and clear[:count].all() else "maybe late"

    def _is_pure_delay(self, response: Array) -> bool:
        """Whether setting the response's first column gives the rest: nothing hidden holds any."""
        count, steps = response.shape[0], response.shape[1] - 1
        start = self._baseline[:count, _PULSE + 2]
        replayed = self._run(start + response[:, 0], self._steady[:, :steps])[:count]
        replayed -= self._run(start, self._steady[:, :steps])[:count]
        return bool(np.abs(replayed - response).max() < 0.02 * np.abs(response).max())

    def _wait_for(self, index: int) -> str:
        """Hold the input at its top for ever longer, and compare where the runs end."""
        raised = self._level.copy()
        raised[index] = self._rig.high[index]
        deadline = time.monotonic() + _PATIENCE
        lengths = sorted({max(1, self._max_steps // 8**power) for power in range(4)})
        trials = [(steps, False) for steps in lengths]
        if self._rig.nearby_state is not None:  # an input may only multiply the state
            trials.insert(1, (min(64, self._max_steps), True))
        for trial in trials:
            steady = self._ends.get(trial)
            if steady is None:
                steady = self._end(self._level, *trial, deadline)
            end = self._end(raised, *trial, deadline)
            if time.monotonic() > deadline:
                return "unfinished"
            self._ends[trial] = steady
            if np.abs(end - steady).max() > self._threshold:
                return "slow"
        return "dead"

    def _end(self, level: Array, steps: int, disturbed: bool, deadline: float) -> Array:
        state = self._rig.nearby_state if disturbed else None
        for end in self._rig.hold(state, level, steps):  # noqa: B007
            if time.monotonic() > deadline:
                break
        return end

    def _report(self, kind: str, which: list[int]) -> Finding | str:
        subject = listed("input", which, self._rig.info.input_labels)
        late = f"The response to {subject} starts one step late, in column k + 2 for input k"
        match kind:
            case "early":
                return Finding(
                    "early-input",
                    "error",
                    f"The response to {subject} comes early: column k depends on input k or later.",
                    "Report the state before the first step as column 0, and drive step k by input "
                    "k alone. An output with feedthrough takes the input of the step before it.",
                )
            case "late":
                return Finding(
                    "late-input",
                    "error",
                    f"{late}, and at full strength, as if the solver used the input before.",
                    f"{_LATE_REMEDY} If a hidden component really delays it, observe that one too.",
                )
            case "maybe late":
                return Finding(
                    "late-input",
                    "warning",
                    f"{late}. One hidden component in between would do that too, and from outside "
                    "the two cannot be told apart here.",
                    f"If the input drives an observed component directly: {_LATE_REMEDY}",
                )
            case "dead":
                return self._dead(subject)
            case "unfinished":
                return Finding(
                    "dead-input",
                    "warning",
                    f"No effect of {subject} was seen before the search for one timed out.",
                    "If it should act at once, see that the adapter hands it to the solver.",
                )
            case "fixed":
                return f"input_range leaves no room to vary {subject}, which went unchecked."
        return (
            f"The response to {subject} takes more than a step to show, as when hidden components "
            "lie in between. Whether it is also a step late cannot be told from outside."
        )

    def _dead(self, subject: str) -> Finding:
        ends = np.array(list(self._ends.values()))
        moved = (ends != self._baseline[:, 0]).any()
        too_faint = self._guessed_range and moved and Rounding.of(ends).coarse
        return Finding(
            "dead-input",
            severity(not too_faint and not self._threshold),
            f"No effect of {subject} on any observed component or output was seen in "
            f"{counted(self._max_steps, 'step')}.",
            "See that the adapter hands the input to the solver at every step. If its effect is "
            "only faint or slow, give the real input_range, print more digits, or raise max_steps.",
        )
