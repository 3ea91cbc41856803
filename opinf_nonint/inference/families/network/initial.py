"""Where the fit of a network begins: latent states from subspace identification."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import eigh

from ....protocol import Array
from .growth import with_random_units
from .ridge import ridge_fit
from .rollout import Segment
from .weights import LEAK, Weights

_RIDGE = 1e-8  # per row: keeps the states from amplifying what is only a trace in the data
_ROWS = 20_000
_STATES = 16


def time_scale(runs: Sequence[Segment]) -> int:
    """How many steps ahead the states are to predict: a few times as long as a change takes."""
    size = sum(np.sum((run.measurements - run.measurements.mean(axis=0)) ** 2) for run in runs)
    change = sum(np.sum(np.diff(run.measurements, axis=0) ** 2) for run in runs)
    longest = max(len(run.inputs) for run in runs)
    return int(
        np.clip(2 * np.sqrt(size / (change or 1)), min(64, longest // 4), max(longest // 4, 1))
    )


def predictive_states(runs: Sequence[Segment], rest: Array, lead: int) -> list[Array]:
    """For each run up to 16 states ``(K, n)`` of unit variance, the most telling first.

    The next ``lead`` steps of the measurements are regressed on filters of the past, and on the
    inputs to come. The states are the principal components of the part that the past explains
    (Van Overschee and De Moor, 1996). Being linear in the past, they can start a window anywhere.
    """
    pasts = [_past(run, rest, lead) for run in runs]
    leads = np.unique(np.append(0, np.geomspace(1, lead, 7).round())).astype(int)
    edges = np.unique(np.append(0, np.geomspace(1, lead, 13).round())).astype(int)
    thinning = 1 + sum(map(len, pasts)) // _ROWS
    known, future = [], []
    for run, past in zip(runs, pasts, strict=True):
        now = np.arange(0, len(past) - lead + 1, thinning)[:, np.newaxis]
        if len(now):
            totals = np.cumsum(np.pad(run.inputs, ((1, 0), (0, 0))), axis=0)
            coming = np.diff(totals[now + edges], axis=1) / np.diff(edges)[:, np.newaxis]
            known.append(np.c_[past[now[:, 0]], coming.reshape(len(now), -1), np.ones(len(now))])
            future.append(run.measurements[now + leads].reshape(len(now), -1))
    features, width = np.vstack(known), pasts[0].shape[1]
    # Halfway to canonical variates: quick states, such as a valve's, matter beyond their size.
    variances, directions = eigh(np.cov(np.vstack(future).T))
    weighting = directions / (np.abs(variances) + 1e-5 * variances[-1] + 1e-300) ** 0.25
    gain = ridge_fit(features, np.vstack(future) @ weighting, _RIDGE)[:width]
    explained = np.vstack(pasts)[::thinning] @ gain
    variances, directions = eigh(np.cov(explained.T))
    kept = np.flatnonzero(variances > 1e-10 * variances[-1])[::-1][:_STATES]
    whitening = directions[:, kept] / np.sqrt(variances[kept])
    return [past @ (gain @ whitening) - explained.mean(axis=0) @ whitening for past in pasts]


def first_network(
    runs: Sequence[Segment],
    states: Sequence[Array],
    size: int,
    units: int,
    rng: np.random.Generator,
) -> Weights:
    """The linear map that best takes one step from the leading ``size`` of ``states``, with units.

    It starts ``windows``, whose context is all of the states. So the fit can mend their choice.
    """
    pairs = [(run, x[:, :size]) for run, x in zip(runs, states, strict=True)]
    v = np.vstack([np.c_[x[:-1], run.inputs[:-1], np.ones(len(x) - 1)] for run, x in pairs])
    changes = np.vstack([np.diff(x, axis=0) for _, x in pairs])
    rate = changes.std(axis=0) + 1e-12
    measured = np.vstack([run.measurements[1:-1] for run in runs])
    first = ridge_fit(v, np.c_[changes / rate, measured], _RIDGE).T
    start = np.eye(size, states[0].shape[1] + 1)
    linear = Weights(first, np.zeros((len(first), 0)), np.zeros(0), start, rate)
    return with_random_units(linear.with_leak(LEAK), v, units, rng)


def windows(runs: Sequence[Segment], states: Sequence[Array], length: int) -> list[Segment]:
    """``runs`` cut into pieces, each with its first ``states`` and a 1 as its context."""
    return [
        Segment(
            run.inputs[first : first + length],
            run.measurements[first : first + length + 1],
            run.weight,
            np.append(x[first], 1),
        )
        for run, x in zip(runs, states, strict=True)
        for first in range(0, len(x), length)
    ]


def for_whole_runs(weights: Weights, runs: Sequence[Segment], states: Sequence[Array]) -> Weights:
    """``weights`` that start from the context of a run, not from that of a window."""
    firsts = np.array([np.append(x[0], 1) for x in states])
    contexts = np.array([run.context for run in runs])
    return replace(weights, start=weights.start @ ridge_fit(contexts, firsts, _RIDGE).T)


def _past(run: Segment, rest: Array, lead: int) -> Array:
    """At each step: the measurements, and exponential filters of earlier ones and of the inputs."""
    from scipy.signal import lfilter

    now = run.measurements[:-1]
    signals = np.c_[now, run.inputs - rest]
    poles = np.append(0, np.exp(-1 / np.geomspace(1, lead, 9)))
    before = np.append(now[0], 0 * rest)[np.newaxis]
    filters = [lfilter([0, 1 - a], [1, -a], signals, axis=0, zi=before)[0] for a in poles]
    return np.hstack([now, *filters])
