"""The long bursts for each purpose: their lengths, inputs, starts and parameters."""

import numpy as np

from ...protocol import Array, Parameters
from ...sampling import Burst
from ..request import RECORDED_SHARE, Request
from .excitation import (
    SCARCE_OPENING,
    SLOW_OPENING,
    VARIED_OPENING,
    Purpose,
    draw,
    kind_of,
    share_of,
    whole_share_of,
)
from .probe import Probe

# The lengths of the selection bursts, in turn. Short ones let a small budget see several kinds.
_SELECTION_SHARES = (0.5, 0.25, 0.25, 0.25, 0.75, 1, 0.5, 0.5)
_SHORT = 500  # steps: a shorter burst of the opening would hold too few changes of its kind


class Schedule:
    """Training or selection bursts, in an order that does not depend on the budget.

    So a larger budget begins with the bursts of a smaller one, and finds them in the store. Only
    where the budget has room for little more than a horizon of them are they shortened.
    """

    def __init__(self, request: Request, probe: Probe, purpose: Purpose) -> None:
        self._request, self._probe, self._purpose = request, probe, purpose
        self._rows = self._unit = 0
        # Bursts come in rows: one for each parameter point, or for each end and the inside.
        design = request.parameters
        self._width = len(design.points) if purpose == "training" else 1 + 2 * design.varies

    def take(self, steps: int, *, cut: bool, most: int = 1000) -> list[Burst]:
        """The next bursts within ``steps``, up to about ``most``. The last may be ``cut``."""
        if self._request.training_inputs:
            first, self._rows = not self._rows, 1
            return own_bursts(self._request, self._probe, self._purpose, steps) if first else []
        room = 1.25 * self._width
        if self._purpose == "training":
            room = max(4, 2 * self._width, min(self._probe.state_count, steps // 20))
        self._unit = max(self._unit, min(self._probe.span, int(steps / room)))
        bursts: list[Burst] = []
        while len(bursts) < most:
            row = [self._burst(place) for place in range(self._width)]
            length = row[0].inputs.shape[1]
            kept = min(length, steps // self._width)
            if kept < length and (not cut or kept < (16 if self._rows else 2)):
                break
            bursts += [burst.head(kept) for burst in row]
            self._rows, steps = self._rows + 1, steps - kept * self._width
        return bursts

    def _kind_and_length(self, place: int) -> tuple[str, float]:
        request, row, unit, span = self._request, self._rows, self._unit, self._probe.span
        if self._purpose == "selection":
            share = _SELECTION_SHARES[row % len(_SELECTION_SHARES)]
            return kind_of(request, "selection", row + place), share * unit
        scarce = 3 * unit < span or request.parameters.varies
        varied = SLOW_OPENING if self._probe.creeps else VARIED_OPENING
        opening = 0 if request.example_inputs else len(SCARCE_OPENING if scarce else varied)
        if row >= opening:
            return kind_of(request, "training", row - opening), unit
        if scarce:  # each point meets all of its kinds
            return SCARCE_OPENING[(row + place) % opening], unit
        kind, share = varied[row]
        return kind, max(share * span, min(unit, _SHORT))

    def _burst(self, place: int) -> Burst:
        request, purpose, design = self._request, self._purpose, self._request.parameters
        index = self._rows * self._width + place
        rng = request.rng(f"{purpose} {index}")
        if purpose == "training":
            point: Parameters = design.points[place]
        else:  # at the ends of the ranges too, where models differ most
            point = [*design.unseen(rng, 1), design.points[0], design.points[-1]][place]
        kind, length = self._kind_and_length(place)
        inputs = draw(request, self._probe, kind, rng, max(int(length), 16))
        return request.burst(
            inputs, point, start=start_of(request, self._probe, purpose, rng, index)
        )


def own_bursts(request: Request, probe: Probe, purpose: Purpose, steps: int) -> list[Burst]:
    """The user's signals for ``purpose``, shortened alike if they would take over ``steps``."""
    if request.recorded:
        return _recorded_bursts(request, purpose)
    signals, design = share_of(request.training_inputs, purpose), request.parameters
    rng = request.rng(purpose)
    if purpose == "training":
        points = list(design.points) * max(
            len(signals), -(-probe.state_count // len(design.points))
        )
    else:
        points = design.unseen(
            rng, max(len(signals), 4 * design.varies, 2 * (probe.states is not None))
        )
    points = points[: max(1, steps // 20)]
    row, length = len(design.points) if purpose == "training" else 1, steps // len(points)
    return [
        request.burst(
            signals[index // row % len(signals)][:, : min(length, probe.span)],
            point,
            start=start_of(request, probe, purpose, rng, index),
        )
        for index, point in enumerate(points)
    ]


def start_of(
    request: Request, probe: Probe, purpose: Purpose, rng: np.random.Generator, index: int
) -> Array | None:
    """The given states for training, and beyond them mixtures that nothing else uses."""
    if probe.states is None:
        return None
    given = probe.state_count
    if purpose == "training" and index < given:
        return probe.states[:, index]
    if index % 3 == 2 and request.free_inputs:
        return None
    pair = probe.states[:, rng.choice(given, 2, replace=given < 2)]
    mixture = pair @ rng.dirichlet([2.0, 1.0])
    return probe.reference + rng.uniform(0.7, 1.0) * (mixture - probe.reference)


def _recorded_bursts(request: Request, purpose: Purpose) -> list[Burst]:
    """Whole runs are held out where there are enough. Otherwise the end of each is."""
    if not request.warm_up:
        return whole_share_of(request.recorded, purpose)
    share = RECORDED_SHARE ** ("test", "selection", "training").index(purpose)
    return [run.head(int(run.inputs.shape[1] * share)) for run in request.recorded]
