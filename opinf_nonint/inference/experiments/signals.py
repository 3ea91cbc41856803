"""The shapes of input signals. Random ones lie in [0, 1], with shape ``(channels, length)``."""

import numpy as np

from ...protocol import Array


def held(level: Array, length: int) -> Array:
    """The input ``level`` for ``length`` steps."""
    return np.repeat(level[:, np.newaxis], length, axis=1)


def _knots(rng: np.random.Generator, length: int, shortest: float, longest: float) -> Array:
    """Switching instants from 0 to beyond ``length``, with log-uniform gaps."""
    knots = [0.0]
    while knots[-1] < length:
        knots.append(knots[-1] + np.ceil(shortest * (longest / shortest) ** rng.random()))
    return np.array(knots)


def _levels(rng: np.random.Generator, count: int) -> Array:
    """Levels that often reach the ends of the range, where a polynomial fit is weakest."""
    return np.clip(rng.uniform(-0.2, 1.2, count), 0, 1)


def steps(
    rng: np.random.Generator, channels: int, length: int, shortest: float, longest: float
) -> Array:
    """Piecewise constant, each level held for between ``shortest`` and ``longest`` steps."""
    signal = np.empty((channels, length))
    for row in signal:
        knots = _knots(rng, length, shortest, longest)
        piece = np.searchsorted(knots, np.arange(length), side="right") - 1
        row[:] = _levels(rng, len(knots))[piece]
    return signal


def ramps(
    rng: np.random.Generator, channels: int, length: int, shortest: float, longest: float
) -> Array:
    """Piecewise linear, each piece between ``shortest`` and ``longest`` steps long."""
    signal = np.empty((channels, length))
    for row in signal:
        knots = _knots(rng, length, shortest, longest)
        row[:] = np.interp(np.arange(length), knots, _levels(rng, len(knots)))
    return signal


def waves(
    rng: np.random.Generator, channels: int, length: int, shortest: float, longest: float
) -> Array:
    """Sums of sines with periods between ``shortest`` and ``longest``, filling the range."""
    signal = np.empty((channels, length))
    time = np.arange(length)
    for row in signal:
        periods = shortest * (longest / shortest) ** ((np.arange(4) + rng.random(4)) / 4)
        phases = 2 * np.pi * (time / periods[:, np.newaxis] + rng.random((4, 1)))
        wave = np.sqrt(periods) @ np.sin(phases)
        row[:] = (wave - wave.min()) / np.ptp(wave) if np.ptp(wave) > 0 else 0.5
    return signal


def sweeps(rng: np.random.Generator, channels: int, length: int) -> Array:
    """A long hold at the top, a slow passage to the bottom, and a hold there."""
    signal = np.empty((channels, length))
    for row in signal:
        leave = rng.uniform(0.55, 0.7)
        row[:] = np.interp(np.arange(length) / length, [leave, leave + 0.2], [1, 0])
    return signal


def pulses(rng: np.random.Generator, signal: Array, rest: Array) -> Array:
    """``signal`` for a few short stretches, the first at its start; otherwise ``rest``."""
    count = int(rng.integers(3, 6))
    period, phase = np.divmod(count * np.arange(signal.shape[1]) / signal.shape[1], 1)
    active = phase < rng.uniform(0.1, 0.5, count)[period.astype(int)]
    return np.where(active, signal, rest[:, np.newaxis])


def roughened(rng: np.random.Generator, slow: Array, shortest: float, longest: float) -> Array:
    """``slow``, blended for about half of the time with quicker steps, ramps or white noise.

    One run then holds both long excursions and many transients.
    """
    channels, length = slow.shape
    quick = [steps(rng, channels, length, shortest, longest) for _ in range(2)]
    quick += [ramps(rng, channels, length, longest / 4, 2 * longest), rng.random(slow.shape)]
    pieces = 2 * len(quick)
    piece, kinds = np.arange(length) * pieces // length, rng.permutation(pieces)
    signal = slow.copy()
    for index in np.flatnonzero(kinds < len(quick)):
        inside = piece == index
        share = min(1.0, rng.uniform(0.2, 1.3))
        signal[:, inside] += share * (quick[kinds[index]][:, inside] - slow[:, inside])
    return signal


def noise(rng: np.random.Generator, length: int, period: float, *, band: bool = False) -> Array:
    """Gaussian noise ``(length,)`` of unit variance: slower than ``period``, or in a band there."""
    padded = length + int(4 * period)  # so that it does not wrap around
    ratio = np.fft.rfftfreq(padded)[1:] * period
    gain = 1 / np.hypot(1, 2 * (ratio - 1 / ratio) if band else ratio ** rng.integers(2, 5))
    signal = np.fft.irfft(np.fft.rfft(rng.standard_normal(padded)) * np.append(0, gain), padded)
    return signal[:length] / (signal.std() or 1)


def episode(rng: np.random.Generator, length: int, period: float, rest: float) -> Array:
    """One channel's steps, ramps, noise, shaking, pulses or rest, on the time scale ``period``."""
    shapes = {"steps": 0.33, "noise": 0.35, "shaking": 0.12, "ramps": 0.07, "pulses": 0.08}
    shape = rng.choice([*shapes, "rest"], p=[*shapes.values(), 0.05])
    holds = (max(1.0, period / 3), 2 * period)
    if shape in ("steps", "ramps"):
        signal = (steps if shape == "steps" else ramps)(rng, 1, length, *holds)[0]
    elif shape == "noise":
        signal = rng.uniform(0.35, 0.65) + rng.uniform(0.1, 0.3) * noise(rng, length, period)
    elif shape == "shaking":
        signal = shaking(rng, length, period, rest)
    elif shape == "pulses":
        knots = _knots(rng, length, max(1.0, period / 6), period)
        levels = np.where(np.arange(len(knots)) % 4 == 0, _levels(rng, len(knots)), rest)
        signal = levels[np.searchsorted(knots, np.arange(length), side="right") - 1]
    else:
        signal = np.full(length, rest)
    if rng.random() < 0.15:  # a small excursion, from rest or from some operating point
        centre = rest if rng.random() < 0.5 else rng.random()
        signal = centre + rng.uniform(0.1, 0.5) * (signal - centre)
    return np.clip(signal, 0, 1)


def shaking(rng: np.random.Generator, length: int, period: float, rest: float) -> Array:
    """Noise in a band around ``period``, about ``rest`` if the range has room on both its sides."""
    centre = rest if 0.2 < rest < 0.8 else 0.5
    return np.clip(centre + rng.uniform(0.08, 0.3) * noise(rng, length, period, band=True), 0, 1)
