"""Add a latent state to a network: the lag, rate limit or play that promises most."""

import numpy as np

from ....protocol import Array
from .growth import ROWS, most_promising
from .ridge import ridge_fit
from .rollout import Rollout
from .weights import Weights

_POOL = 400  # states that are drawn for the one that is added


def with_best_memory(rollout: Rollout, rng: np.random.Generator) -> Weights:
    """With a state s that follows a linear function of v, and has no effect yet.

    With e the distance from s to that target, ``s ← s + lag e + slip (e - clip(e, ±play))``.
    Without slip that is a plain lag, with ``slip = -lag`` a rate limit, and with ``slip = 1`` alone
    the play operator of Prandtl and Ishlinskii, whose memory never fades. Subspace identification
    cannot find the last two, since they are not linear in the past.
    """
    from .kernels import follow

    targets = _targets(rollout, rng)
    limited, plays = (rng.choice(3, _POOL, p=[0.4, 0.4, 0.2]) == [[0], [1]]).astype(float)
    lag = (1 - plays) * 10 ** rng.uniform(np.where(limited, -1, -2.3), -0.1)
    slip, play = plays - limited * lag, 10 ** rng.uniform(-1.3, 0.4, _POOL)
    states = rollout.v @ targets.T.astype(np.float32)
    follow(*np.array([lag, slip, play], np.float32), rollout.batch.edges, states)
    (best,) = most_promising(rollout, states, 1)
    return _with_follower(rollout, targets[best], lag[best], slip[best], play[best])


def _targets(rollout: Rollout, rng: np.random.Generator) -> Array:
    """Linear functions of v with zero mean and unit variance, shape ``(_POOL, q)``.

    They are random, or the argument of a unit, or an input, or mix the measurements: evenly, so
    that a small difference such as a storey's drift is drawn too, or with the inputs.
    """
    weights, thinning = rollout.weights, 1 + rollout.batch.steps // ROWS
    v, measured = (x[::thinning].astype(float) for x in (rollout.v, rollout.batch.measurements))
    readings, inputs = ridge_fit(v, measured, 1e-6).T, np.eye(v.shape[1])[weights.states : -1]
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(readings @ v.T)))
    whitened = (directions / np.sqrt(variances + 1e-4)).T @ readings

    def mixtures(rows: Array) -> Array:
        return rng.standard_normal((_POOL, len(rows))) @ rows

    sources = [
        mixtures(np.eye(v.shape[1])),
        weights.first[: weights.units],
        inputs if len(inputs) else readings,
        mixtures(whitened),
        mixtures(np.vstack([readings, inputs])),
    ]
    drawn = rng.choice(len(sources), _POOL, p=[0.1, 0.3, 0.1, 0.25, 0.25])
    targets = np.array([rng.choice(sources[index]) for index in drawn])
    targets[:, -1] -= targets @ v.mean(axis=0)
    return targets / ((v @ targets.T).std(axis=0)[:, np.newaxis] + 1e-9)


def _with_follower(
    rollout: Rollout, target: Array, lag: float, slip: float, play: float
) -> Weights:
    """The state starts at its target, and its two corners are two sharp units."""
    weights, n = rollout.weights, rollout.weights.states
    start = target[:n] @ weights.start
    start[0] += rollout.v[: rollout.batch.edges[1], n:].mean(axis=0) @ target[n:]
    distance, rate = np.insert(target, n, -1), max(lag, abs(slip)) / 2
    ramps = np.array([distance, -distance])
    ramps[:, -1] -= play
    grown = weights.with_state(lag / rate * distance, start, rate)
    grown = grown.with_units(ramps, np.zeros_like(ramps), np.full(2, play / 10))
    grown.second[n, weights.units :] = slip / rate, -slip / rate
    return grown
