"""The long bursts for training, selection and testing: their inputs, starts and parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Literal

import numpy as np

from ..protocol import Array
from ..sampling import signals
from ..sampling.burst import Burst
from .experiment import Experiment

Purpose = Literal["training", "selection", "test"]

_TRAINING = ("rough", "fall", "rough", "rough", "rise", "rough")
_HELD_OUT = ("waves", "rough")


@dataclass(frozen=True)
class Pace:
    """The solver's time scales, in the model's steps. ``slow`` is infinite if it never settled."""

    fast: float = 1.0
    slow: float = np.inf


@dataclass(frozen=True, eq=False)
class Excitation:
    """``states`` ``(r, count)`` are the starts to train from, where not only the reference."""

    experiment: Experiment
    pace: Pace
    horizon: int
    states: Array | None

    def bursts(
        self, purpose: Purpose, steps: int, *, least: int, most: int, spend_all: bool = False
    ) -> list[Burst]:
        """Between ``least`` and ``most`` bursts, of at most ``steps`` steps in all.

        They are as long as the horizon if they can be; to ``spend_all`` they may be shorter.
        """
        job = self.experiment.job
        design = job.parameters
        groups = len(design.points) if purpose == "training" else 1
        longest = max(self.horizon, 20)
        fitting = steps / (groups * longest)
        each = np.ceil(fitting) if spend_all else np.floor(fitting)
        count = groups * int(np.clip(each, -(-least // groups), most))
        lengths = [min(longest, steps // count)] * count
        if purpose != "training" and count == 2:
            # Where the horizon is out of reach, one run comes as near to it as it can.
            first = min(longest, steps * 3 // 4)
            lengths = [first, min(longest, steps - first)]
        rng = self.experiment.rng(purpose)
        if purpose == "training":
            points = [point for point in design.points for _ in range(count // groups)]
        else:
            # Selection also visits the ends of the ranges, where models differ most.
            each = count // 3 if purpose == "selection" else 0
            points = [design.points[0]] * each + [design.points[-1]] * each
            points += design.unseen(rng, count - 2 * each)
        inputs = self.inputs(purpose, rng, lengths)
        starts = self._starts(purpose, rng, count)
        return [
            self.experiment.burst(signal, point, start=start)
            for signal, point, start in zip(inputs, points, starts, strict=True)
        ]

    def inputs(
        self, purpose: Purpose, rng: np.random.Generator, lengths: Sequence[int]
    ) -> list[Array]:
        """Signals of up to these ``lengths``: the user's own, or random ones.

        Of those held out, every other one is smooth, and so unlike the training signals.
        """
        job = self.experiment.job
        if job.training_inputs:
            own = cycle(share_of(job.training_inputs, purpose))
            return [signal[:, :length] for signal, length in zip(own, lengths, strict=False)]
        kinds = _TRAINING if purpose == "training" else _HELD_OUT
        return [
            job.inputs_at(self.draw(kind, rng, max(lengths))[:, :length])
            for kind, length in zip(cycle(kinds), lengths)
        ]

    def draw(self, kind: str, rng: np.random.Generator, length: int) -> Array:
        """One signal with values in [0, 1], at the pace of the solver."""
        p = self.experiment.job.info.n_inputs
        if kind == "waves":
            return signals.waves(rng, p, length, length / 6, 2 * length)
        if kind == "holds":
            return signals.steps(rng, p, length, max(1.0, length / 30), max(1.0, length / 4))
        if kind in ("fall", "rise"):
            fall = signals.sweeps(rng, p, length)
            return fall if kind == "fall" else 1 - fall
        longest = max(1.0, min(8 * self.pace.slow, length / 2))
        shortest = max(1.0, min(self.pace.fast, longest / 20))
        quick = max(shortest, longest / 12)
        # A nonlinear solver may be far slower elsewhere in the range than where it was probed.
        longest *= max(1.0, length / 2 / longest) ** rng.random()
        shape = signals.steps if rng.random() < 0.6 else signals.ramps
        return signals.roughened(rng, shape(rng, p, length, quick, longest), shortest, quick)

    def _starts(self, purpose: Purpose, rng: np.random.Generator, count: int) -> list[Array | None]:
        """The given states for training, and beyond them mixtures that nothing else uses."""
        if self.states is None:
            return [None] * count
        reference = self.experiment.campaign.frame.reference
        given = self.states.shape[1]
        starts: list[Array | None] = []
        for index in range(count):
            if purpose == "training" and index < given:
                starts.append(self.states[:, index])
            elif index % 3 == 2 and self.experiment.job.free_inputs:
                starts.append(None)
            else:
                pair = self.states[:, rng.choice(given, 2, replace=given < 2)]
                mixture = pair @ rng.dirichlet([2.0, 1.0])
                starts.append(reference + rng.uniform(0.7, 1.0) * (mixture - reference))
        return starts


def share_of(own: Sequence[Array], purpose: Purpose) -> list[Array]:
    """The part of the user's signals set aside for ``purpose``.

    Of three or more, whole signals are held out. Otherwise the last one is cut in three.
    """
    if len(own) >= 3:
        held = max(1, len(own) // 6)
        parts = [own[: -2 * held], own[-2 * held : -held], own[-held:]]
    else:
        length = own[-1].shape[1]
        first, second, third = np.split(own[-1], [length * 3 // 5, length * 4 // 5], axis=1)
        parts = [[*own[:-1], first], [second], [third]]
    return list(parts[("training", "selection", "test").index(purpose)])
