"""The kinds of long input signal, and which of them serve each purpose."""

from collections.abc import Sequence
from typing import Literal, TypeVar

import numpy as np

from ...protocol import Array
from ..request import Request, averaged
from . import signals
from .examples import variation
from .probe import Probe

Purpose = Literal["training", "selection", "test"]
T = TypeVar("T")

# How the report calls the kinds of the test runs.
KINDS = {
    "mixed": "mixed signals",
    "small": "small signals",
    "waves": "slow waves",
    "pulses": "pulses between rests",
    "holds": "held levels",
    "rough": "steps with white noise",
    "example": "signals like the example",
    "own": "training_inputs",
}

# A small budget buys only the opening. Each burst has a kind, and a share of the horizon: many
# short ones show more of a solver than a few long ones.
VARIED_OPENING = (
    ("rough", 0.5),
    ("mixed", 0.25),
    ("holds", 0.25),
    ("mixed", 0.25),
    ("pulses", 0.25),
    ("mixed", 0.25),
    ("waves", 0.5),
    ("mixed", 0.5),
    ("noise", 0.25),
    ("mixed", 0.5),
    ("fall", 0.5),
)
# A solver that creeps needs one long hold early, or its slow states would be extrapolated.
SLOW_OPENING = (VARIED_OPENING[0], ("fall", 1.0), *VARIED_OPENING[1:-1])
# Where there is room for only a few bursts, the first must span the slow states and all speeds.
SCARCE_OPENING = ("rough", "rough", "fall", "rough", "waves", "holds")
_SPECIAL = ("pulses", "small", "holds", "noise", "waves", "rough", "small")
_TRAINING = tuple(kind for special in _SPECIAL for kind in (special, "mixed"))
_HELD_OUT = {
    "selection": ("holds", "mixed", "waves", "small", "pulses", "mixed", "rough", "noise"),
    "test": ("mixed", "waves", "small", "pulses", "holds", "rough"),
}
# Beside an example's own. Fitting goes further than testing, so that the edge is covered too.
_STRENGTHS = {"small": (0.15, 0.4), "example": (0.8, 1.3), "strong": (1.1, 2.0)}


def kind_of(request: Request, purpose: Purpose, number: int) -> str:
    """The kind of the signal with this ``number`` for ``purpose``, after any opening."""
    if request.training_inputs:
        return "own"
    if purpose != "training":
        kind = _HELD_OUT[purpose][number % len(_HELD_OUT[purpose])]
        if not request.example_inputs or kind == "small":
            return kind
        return "strong" if purpose == "selection" and number % 2 == 0 else "example"
    if request.example_inputs:  # a fifth stays generic, so that other inputs do no harm
        return ("example", "strong", "mixed", "small", "strong")[number % 5]
    return _TRAINING[number % len(_TRAINING)]


def draw(request: Request, probe: Probe, kind: str, rng: np.random.Generator, length: int) -> Array:
    """A signal ``(p, length)`` of this ``kind``, within the input range."""
    return request.clipped(averaged(*draw_finely(request, probe, kind, rng, length)))


def draw_finely(
    request: Request, probe: Probe, kind: str, rng: np.random.Generator, length: int
) -> tuple[Array, int]:
    """The same, and the number of its values for each of the model's steps.

    Where the learner chose the stride, the kinds that stand for the user's inputs vary within it.
    """
    p, fine = request.info.n_inputs, length * request.substeps
    if kind == "own":
        own = share_of(request.training_inputs, "training")
        return own[rng.integers(len(own))][:, :length], 1
    if request.example_inputs and kind in _STRENGTHS:
        signal = variation(rng, request.example_inputs, fine, rng.uniform(*_STRENGTHS[kind]))
        return request.clipped(signal), request.substeps
    if kind == "waves":
        return request.inputs_at(signals.waves(rng, p, fine, fine / 6, 2 * fine)), request.substeps
    return request.inputs_at(_generic(kind, probe, rng, request.unit_rest, length)), 1


def harsh_inputs(
    request: Request, probe: Probe, rng: np.random.Generator, length: int
) -> list[Array]:
    """About 500,000 steps: every kind of signal, single steps, and switching between the ends."""
    if request.training_inputs:  # other inputs may be unphysical, so the user's are only varied
        own = request.training_inputs
        varied = [
            variation(rng, own, length, 1.3) for _ in range(np.clip(200_000 // length, 2, 30))
        ]
        return [request.clipped(signal[:, :length]) for signal in [*own, *varied]]
    p, brief = request.info.n_inputs, min(length, 10_000)
    inputs = [draw(request, probe, kind, rng, length) for kind in ("fall", "rise")]
    inputs.append(request.inputs_at(rng.random((p, length // 8 + 1))))
    levels = np.array([rng.permutation(11) / 10 for _ in range(p)]).reshape(p, 11)
    inputs += [request.inputs_at(signals.held(level, brief)) for level in levels.T]
    for _ in range(np.clip(80_000 // length - 1, 1, 6)):
        inputs += [draw(request, probe, kind, rng, length) for kind in ("waves", "holds", "mixed")]
        rough = _generic("rough", probe, rng, request.unit_rest, length)
        inputs += [request.inputs_at(rough), request.inputs_at(np.round(rough))]
    return inputs


def share_of(own: Sequence[Array], purpose: Purpose) -> list[Array]:
    """The part of the user's signals set aside for ``purpose``.

    Of three or more, whole signals are held out. Otherwise the last one is cut in three.
    """
    if len(own) >= 3:
        return whole_share_of(own, purpose)
    length = own[-1].shape[1]
    first, second, third = np.split(own[-1], [length * 3 // 5, length * 4 // 5], axis=1)
    return {"training": [*own[:-1], first], "selection": [second], "test": [third]}[purpose]


def whole_share_of(own: Sequence[T], purpose: Purpose) -> list[T]:
    """Of three or more, the last sixth is for the test, and the one before for selection."""
    held = max(1, len(own) // 6)
    parts = {"training": own[: -2 * held], "selection": own[-2 * held : -held], "test": own[-held:]}
    return list(parts[purpose])


def _generic(kind: str, probe: Probe, rng: np.random.Generator, rest: Array, length: int) -> Array:
    """A signal with values in [0, 1], where the input at ``rest`` is given likewise."""
    p = len(rest)
    if kind in ("mixed", "small"):
        mixed = np.array([_episodes(probe, rng, level, length) for level in rest]).reshape(
            p, length
        )
        size = 0.25 if kind == "small" else 1
        return rest[:, np.newaxis] + size * (mixed - rest[:, np.newaxis])
    if kind == "noise":
        period = _period(probe, length, rng.uniform(0.2, 0.8))
        noise = np.array([signals.noise(rng, length, period) for _ in rest]).reshape(p, length)
        return np.clip(0.5 + noise / 5, 0, 1)
    if kind == "holds":
        return signals.steps(rng, p, length, max(1.0, length / 30), max(1.0, length / 4))
    if kind == "pulses":
        return signals.pulses(rng, _generic("holds", probe, rng, rest, length), rest)
    if kind in ("fall", "rise"):
        fall = signals.sweeps(rng, p, length)
        return fall if kind == "fall" else 1 - fall
    longest = max(1.0, length / 2 / (1 if probe.creeps else 8) ** rng.random())
    shortest = max(1.0, min(probe.rise / 8, longest / 20))
    quick = max(shortest, longest / 12)
    shape = signals.steps if rng.random() < 0.6 else signals.ramps
    return signals.roughened(rng, shape(rng, p, length, quick, longest), shortest, quick)


def _episodes(probe: Probe, rng: np.random.Generator, rest: float, length: int) -> Array:
    """Four episodes in a row, each from its own quarter of the time scales."""
    edges = np.round(length * (np.arange(5) + np.r_[0, rng.uniform(-0.3, 0.3, 3), 0]) / 4)
    parts = []
    for size, quarter in zip(np.diff(edges).astype(int), rng.permutation(4), strict=True):
        if np.isfinite(probe.period) and rng.random() < 0.2:
            parts.append(signals.shaking(rng, size, probe.period * 1.5 ** rng.uniform(-1, 1), rest))
        else:
            period = _period(probe, length, (quarter + rng.random()) / 4)
            parts.append(signals.episode(rng, size, period, rest))
    return np.concatenate(parts)


def _period(probe: Probe, length: int, position: float) -> float:
    """A time scale: at ``position`` 0 the fastest that the solver follows, at 1 the slowest.

    Nine tenths of the way cover a factor of 25 at most: slower inputs teach little for their cost.
    """
    slowest = max(4.0, min(probe.horizon / 5, length / 2))
    fastest = float(np.clip(probe.rise / 2, max(3.0, slowest / 500), max(3.0, slowest / 15)))
    usual = min(25 * fastest, fastest * (slowest / fastest) ** 0.9)
    return float(np.exp(np.interp(position, [0, 0.9, 1], np.log([fastest, usual, slowest]))))
