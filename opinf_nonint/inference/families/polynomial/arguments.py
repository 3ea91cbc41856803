"""The few combinations of the signals in which a regressed model is nonlinear, best first."""

from math import comb

import numpy as np

from ....protocol import Array
from ...least_squares import Triangle, regression
from .samples import Samples

# The share of the monomials that each degree, from two up, may take.
_SHARES = (0.27, 0.45, 0.14, 0.14)


def observed_arguments(samples: Samples) -> Array:
    """The reduced coordinates themselves, as in the paper, and the inputs."""
    layout = samples.layout
    return _with_inputs(samples, np.eye(layout.rank, layout.size))


def predictive_arguments(samples: Samples) -> Array:
    """The directions of the state that best predict the future, and the inputs.

    They bring out the hidden components that the memory tracks, such as a velocity. As in subspace
    identification, the future is regressed on the past and on the inputs to come, and the
    directions are the leading singular vectors of the part that the past explains.
    """
    layout = samples.layout
    past = np.concatenate(
        [
            np.arange(layout.rank),
            layout.feedback,
            layout.filters[:, :-1].ravel(),
            layout.transients.ravel(),
        ]
    )
    leads = np.unique(np.ceil(np.append([0, 1], -1 / np.log(layout.poles))).astype(int))
    known, futures = [], []
    for block in samples.long:
        run, now = block.run, block.instants[:: block.thinning]
        ahead = [np.minimum(now + lead, run.length) for lead in leads]
        measured = layout.measurements(run)
        futures.append(np.vstack([measured[:, instants] for instants in ahead]))
        # The inputs to come explain part of the future; the state must not get the credit.
        totals = np.cumsum(run.burst.inputs - layout.rest[:, np.newaxis], axis=1)
        totals = np.pad(totals, ((0, 0), (1, 0)))
        coming = [totals[:, instants] - totals[:, now] for instants in ahead[1:]]
        known.append(np.vstack([block.signals[past, :: block.thinning], *coming]))
    features, future = np.hstack(known), np.hstack(futures)
    sizes = np.linalg.norm(future[: layout.measured], axis=1)
    sizes[: layout.rank] = np.linalg.norm(sizes[: layout.rank])
    future /= np.tile(np.where(sizes, sizes, 1), len(leads))[:, np.newaxis]
    gain = regression(features, future).solve(1e-4)[:, : len(past)]
    spread = Triangle(len(past))
    spread.add(features[: len(past)])
    directions, values, _ = np.linalg.svd(gain @ spread.factor.T, full_matrices=False)
    directions = directions[:, values > 1e-7 * values[0]]
    return _with_inputs(samples, directions.T @ gain @ np.eye(layout.size)[past])


OBSERVED, PREDICTIVE = "coordinates and inputs", "predictive states and inputs"
ARGUMENTS = {OBSERVED: observed_arguments, PREDICTIVE: predictive_arguments}


def _with_inputs(samples: Samples, rows: Array) -> Array:
    """Inputs join near the front, each after a state. They and the largest state peak at one."""
    sizes = samples.peaks(rows)
    rows = rows[sizes > 0] / sizes.max(initial=0)
    inputs = np.eye(samples.layout.size)[samples.layout.inputs]
    sizes = samples.peaks(inputs)
    inputs = inputs[sizes > 0] / sizes[sizes > 0, np.newaxis]
    return np.insert(rows, np.minimum(np.arange(len(inputs)) + 1, len(rows)), inputs, axis=0)


def affordable_widths(arguments: int, count: int, degree: int) -> tuple[int, ...]:
    """For each degree from two, how many arguments it can have within about ``count`` monomials."""
    shares = np.array([*_SHARES, *[_SHARES[-1]] * degree][: degree - 1])
    widths, width = [], arguments
    for power, share in enumerate(shares, 2):
        while width > 1 and comb(width + power - 1, power) > count * share / shares.sum():
            width -= 1
        widths.append(width)
    return tuple(widths) if arguments else ()
