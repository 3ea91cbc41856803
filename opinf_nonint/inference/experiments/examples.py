"""Make varied signals of the same character as the user's examples."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ...protocol import Array


def variation(
    rng: np.random.Generator, examples: Sequence[Array], length: int, strength: float
) -> Array:
    """A signal ``(p, length)`` whose excursions are about ``strength`` times an example's.

    Shifting, stretching and splicing keep an example's bursts, dry spells and envelopes. New
    phases keep its spectrum, and give a solver with resonances something new to answer.
    """
    example = examples[int(rng.integers(len(examples)))]
    base = baseline(example)
    shape = example - base
    if rng.random() < 0.5:
        shape = _with_new_phases(rng, shape)
    way = rng.choice(["shifted", "overlaid", "spliced"])
    signal = _shifted(rng, shape, length)
    if way == "overlaid":
        signal = 0.75 * signal + rng.uniform(0.3, 0.75) * _shifted(rng, shape[:, ::-1], length)
    elif way == "spliced":
        for cut in np.sort(rng.integers(length, size=rng.integers(2, 6))):
            piece = _stretched(rng, shape, rng.uniform(0, shape.shape[1]), length - cut)
            signal[:, cut:] = rng.uniform(0.6, 1.2) * piece
    if rng.random() < 0.4:  # only a rest shows which of the solver's memory fades, and which stays
        length_of_rest, first = (rng.uniform((0.2, 0.3), (0.4, 0.7)) * length).astype(int)
        signal[:, first : first + length_of_rest] = 0
    return base + strength * signal


def baseline(example: Array) -> Array:
    """What an example's excursions start from, ``(p, 1)``: zero if it comes near, else its mean."""
    low, high = example.min(axis=1), example.max(axis=1)
    near_zero = np.abs(np.clip(0, low, high)) <= 0.25 * (high - low)
    return np.where(near_zero, 0, example.mean(axis=1))[:, np.newaxis]


def _shifted(rng: np.random.Generator, shape: Array, length: int) -> Array:
    """Begun up to a quarter earlier or later; from anywhere, if only a part of it is wanted."""
    size = shape.shape[1]
    first = rng.uniform(-size / 4, size / 4) + rng.uniform(0, max(size - length, 0))
    return _stretched(rng, shape, first, length)


def _stretched(rng: np.random.Generator, shape: Array, first: float, length: int) -> Array:
    """From the instant ``first`` on, up to 1.4 times as fast or as slow, and around again."""
    instants = np.round(first + 1.4 ** rng.uniform(-1, 1) * np.arange(length)).astype(int)
    return shape.take(instants, axis=1, mode="wrap")


def _with_new_phases(rng: np.random.Generator, shape: Array) -> Array:
    """The quick part of ``shape`` is drawn anew, with the same spectrum, envelope and range."""
    size = shape.shape[1]
    thinning = 1 + size // 2000  # smoothing costs the square of the length

    def smooth(signal: Array) -> Array:
        coarse = gaussian_filter1d(signal[:, ::thinning], size / thinning / 25, axis=1)
        return np.repeat(coarse, thinning, axis=1)[:, :size]

    slow = smooth(shape)
    envelope = np.sqrt(smooth((shape - slow) ** 2))
    spectrum = np.fft.rfft((shape - slow) / (envelope + 0.05 * envelope.max() + 1e-300))
    # All channels share the new phases, which keeps how they move together.
    quick = np.fft.irfft(spectrum * np.exp(2j * np.pi * rng.random(spectrum.shape[1])), size)
    quick /= quick.std(axis=1, keepdims=True) + 1e-300
    low, high = shape.min(axis=1, keepdims=True), shape.max(axis=1, keepdims=True)
    return np.clip(slow + envelope * quick, low, high)
