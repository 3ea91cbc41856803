"""The norm in which errors are measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..protocol import Array
from ..sampling import Run
from .noise import noise_level

_ROUND_OFF = 1e-12  # of a value that has been through a solver's arithmetic


@dataclass(frozen=True, eq=False)
class Norm:
    """Measures deviations from the reference: of the observations together, and of each output.

    Attributes:
        metric: M with ``|M z| = |V z|``, shape ``(n, n)``.
        output_scale: The size of each output in training; its value if it stood ``still``.
        warm_up: The share at the start of a held-out run that was trained on, and does not count.
    """

    metric: Array
    output_reference: Array
    output_scale: Array
    still: NDArray[np.bool_]
    warm_up: float

    @classmethod
    def of(
        cls, metric: Array, reference: Array, training: Sequence[Run], warm_up: float = 0.0
    ) -> "Norm":
        squares = sum(np.sum((r.outputs - reference[:, np.newaxis]) ** 2, axis=1) for r in training)
        scale = np.sqrt(squares / sum(run.outputs.shape[1] for run in training))
        still = scale <= _ROUND_OFF * np.abs(reference)
        # So does an output that is the round-off of a sum that cancels: both tiny and rough.
        states = max(np.abs(run.coordinates).max() for run in training)
        for i in np.flatnonzero(scale < _ROUND_OFF * states):
            start = training[0].outputs[[i], :100] - reference[i]
            still[i] |= noise_level(start) > 0.1 * np.abs(start).mean()
        scale = np.where(still, np.where(reference == 0, 1.0, np.abs(reference)), scale)
        return cls(metric, reference, scale, still, warm_up)

    def gaps(self, run: Run, states: Array, outputs: Array) -> Array:
        """The squared error inside the basis, then of each output, shape ``(1 + s, K + 1)``."""
        inside = self.metric @ (run.coordinates - states)
        scaled = (run.outputs - outputs) / self.output_scale[:, np.newaxis]
        return np.vstack([np.einsum("ik,ik->k", inside, inside), scaled**2])

    def mean(self, squares: Array) -> Array:
        """Over the instants that count."""
        return squares[..., int(self.warm_up * squares.shape[-1]) :].mean(axis=-1)

    def sizes(self, runs: Sequence[Run]) -> Array:
        """What the mean of ``gaps`` is relative to in each of ``runs``, shape ``(runs, 1 + s)``.

        That is the run's own mean square. A signal that hardly moves in one run counts as moving
        a tenth as much as in all of them; one that stands still there, as moving just as much.
        """
        reference = self.output_reference[:, np.newaxis]
        own = np.array([self.mean(self.gaps(run, np.zeros(1), reference)) for run in runs])
        own[:, 0] += [self.mean(run.residual**2) for run in runs]
        usual = own.mean(axis=0)
        usual[usual == 0] = 1
        sizes = np.where(own > _ROUND_OFF**2 * usual, np.maximum(own, usual / 100), usual)
        sizes[:, 1:][:, self.still] = 1
        return sizes


def typical(errors: Array, lengths: ArrayLike) -> float:
    """One figure for the ``errors`` of runs of these ``lengths``, by which to compare models.

    It is the square of their mean root. In a plain mean, one run on which all models do badly
    would hide their differences on the others.
    """
    return float(np.average(np.sqrt(errors), weights=np.asarray(lengths, float)) ** 2)
