"""How far two records that should be equal differ, and whether that matters."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .rig import Rig
from .rounding import Rounding


@dataclass(frozen=True)
class Tolerance:
    """A gap matters only if it exceeds all three.

    Attributes:
        motion: A share of how far the solver moved in the run.
        magnitude: A share of the largest value.
        absolute: A fixed amount, for a run too short to show any motion but its noise.
    """

    motion: float
    magnitude: float = 0.0
    absolute: float = 0.0


class Gap:
    """The difference beyond rounding, by group: all observed components, then each output."""

    def __init__(self, rig: Rig, first: Array, second: Array) -> None:
        self._rig = rig
        both, count = np.hstack([first, second]), rig.watched.size
        largest = np.abs(both).max(axis=1)
        unit = np.concatenate(
            [Rounding.of(both[rows]).unit(largest[rows]) for rows in np.s_[:count, count:]]
        )
        self._difference = np.abs(first - second)
        self._difference[self._difference <= 3 * unit[:, np.newaxis]] = 0
        self.size = self._by_group(self._difference.max(axis=1))
        self._magnitude = self._by_group(largest)
        motion = self._by_group(np.ptp(both, axis=1))
        # An output that the inputs have hardly reached yet is judged by the state's motion.
        self._motion = np.maximum(motion, max(1e-3 * motion[0], np.finfo(float).tiny))

    @property
    def share(self) -> float:
        """The largest gap as a share of the motion."""
        return float((self.size / self._motion).max())

    def exceeds(self, tolerance: Tolerance, noise: Array | float = 0.0) -> bool:
        limit = np.maximum(tolerance.motion * self._motion, tolerance.magnitude * self._magnitude)
        return bool((self.size > np.maximum(limit, tolerance.absolute) + noise).any())

    def __str__(self) -> str:
        group, count = int((self.size / self._motion).argmax()), self._rig.watched.size
        row = count + group - 1 if group else int(self._difference[:count].max(axis=1).argmax())
        return (
            f"by {self.size[group]:.2g} in {self._rig.row_names([row])}, "
            f"which is {100 * self.share:.3g} % of the motion in the run"
        )

    def _by_group(self, rows: Array) -> Array:
        count = self._rig.watched.size
        return np.concatenate([[rows[:count].max()], rows[count:]])
