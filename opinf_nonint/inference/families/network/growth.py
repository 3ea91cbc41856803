"""Add units to a network where they promise most."""

from typing import Any

import numpy as np

from ....protocol import Array
from .ridge import ridge_fit
from .rollout import Rollout
from .weights import Weights

_POOL = 10  # units that are drawn for each one that is added
ROWS = 6000  # instants on which they are compared


def with_random_units(weights: Weights, v: Array, count: int, rng: np.random.Generator) -> Weights:
    """With soft units whose corners lie at some of the points ``v``. Later states count less."""
    reach = np.ones(v.shape[1])
    reach[: weights.states] = 1 / np.sqrt(np.arange(1, weights.states + 1))
    ramps = _through(1.2 * reach * rng.standard_normal((count, len(reach))), v, rng)
    grown = weights.with_units(ramps, np.zeros_like(ramps), np.ones(count))
    grown.second[:, weights.units :] = 1e-3 * rng.standard_normal((len(grown.second), count))
    return grown


def with_best_units(rollout: Rollout, count: int, rng: np.random.Generator) -> Weights:
    """With the ``count`` most promising units of a random pool."""
    ramps, gates, softness = _pool(rollout, max(_POOL * count, 200), rng)
    a = rollout.v @ ramps.T.astype(np.float32)
    units = (a + np.sqrt(a * a + np.float32(softness**2))) / 2
    units *= 1 + rollout.v @ gates.T.astype(np.float32)
    chosen = most_promising(rollout, units, count)
    return rollout.weights.with_units(ramps[chosen], gates[chosen], softness[chosen])


@np.errstate(all="ignore")  # the adjoints of a chaotic rollout overflow
def most_promising(rollout: Rollout, signals: Any, count: int) -> list[int]:
    """The ``count`` columns of ``signals`` that would lower the loss fastest as further units.

    This is orthogonal matching pursuit: a signal is worth the gradient by its outgoing weights,
    over the norm of the part of it that the network cannot make already.
    """
    by_out = rollout.adjoints(rollout.residuals)[0]
    by_out /= np.linalg.norm(by_out, axis=0) + 1e-30
    present, thinning = np.c_[rollout.v, rollout.units], 1 + len(signals) // ROWS
    sample, known = signals[::thinning].astype(float), present[::thinning].astype(float)
    made = ridge_fit(known, sample, 1e-6)
    novel, gradient = sample - known @ made, signals.T @ by_out - made.T @ (present.T @ by_out)
    floor, chosen = 1e-3 * np.linalg.norm(sample, axis=0) + 1e-12, []
    for _ in range(count):
        worth = np.linalg.norm(gradient, axis=1) / (np.linalg.norm(novel, axis=0) + floor)
        chosen.append(best := int(np.argmax(np.nan_to_num(worth))))
        share = novel.T @ novel[:, best] / (novel[:, best] @ novel[:, best] + 1e-30)
        novel -= np.outer(novel[:, best], share)
        gradient -= np.outer(share, gradient[best])
    return chosen


def _pool(rollout: Rollout, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Ramps, gates and softness, from soft to sharp.

    Some directions are random. Others are those of the present units, inputs or measurements,
    since a table has many corners along one direction. Others again have their corner where a
    state or a measurement turns round, as friction, backlash and hysteresis do.
    """
    weights, batch = rollout.weights, rollout.batch
    pairs = np.concatenate([np.c_[rows[:-1], rows[1:]] for rows in batch.rows])
    now, following = pairs[:: 1 + len(pairs) // ROWS].T
    v, measured = rollout.v[following].astype(float), batch.measurements[following, :3]
    changes = np.c_[
        measured - batch.measurements[now, :3], (rollout.v[following] - rollout.v[now])[:, :3]
    ]
    along, turning = (np.linalg.lstsq(v, signal, rcond=1e-6)[0].T for signal in (measured, changes))
    axes = np.eye(v.shape[1])[:-1]
    inputs = axes[weights.states :] if len(axes) > weights.states else axes
    sources = [
        rng.standard_normal((count, v.shape[1])),
        weights.first[: weights.units],
        axes,
        inputs,
        along,
        turning,
    ]
    source = rng.choice(len(sources), count, p=[0.2, 0.2, 0.05, 0.2, 0.15, 0.2])
    ramps = np.array([rng.choice(sources[index]) for index in source])
    ramps /= ((v @ ramps.T).std(axis=0) + 1e-9)[:, np.newaxis] * rng.choice([-1, 1], (count, 1))
    anywhere = source < len(sources) - 1
    ramps[anywhere] = _through(ramps[anywhere], v, rng)
    gated = rng.random((count, 1)) < np.where(anywhere, 0.3, 0.7)[:, np.newaxis]
    gates = gated * rng.standard_normal(ramps.shape)
    return ramps, gates, 10 ** rng.uniform(-1.7, 0, count)


def _through(ramps: Array, v: Array, rng: np.random.Generator) -> Array:
    """``ramps`` with offsets that put the corner of each at a random one of the points ``v``."""
    ramps[:, -1] -= np.einsum("hq,hq->h", ramps, v[rng.integers(len(v), size=len(ramps))])
    return ramps
