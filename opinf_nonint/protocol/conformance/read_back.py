"""A state that was set must read back."""

import numpy as np

from ..arrays import Array
from .findings import Finding, listed, severity
from .rig import Rig
from .rounding import Rounding

_LARGEST = 1e-2  # disturbance of a value near zero, which is harmless in most units


class ReadBack:
    """Sets states near the reference, whose scale it takes from ``observations`` of a first run."""

    def __init__(self, rig: Rig, observations: Array) -> None:
        self._rig = rig
        self._reference = observations[:, 0].copy()
        self._motion = observations[:, -1] - self._reference
        self._sample = observations[rig.watched].ravel()
        units = rig.info.observed_units
        self._fields = np.unique(units or np.zeros(len(observations)), return_inverse=True)[1]
        sizes = self._gentle_sizes(np.ptp(observations, axis=1))
        self._size = np.maximum(sizes, 10 * Rounding.of(self._sample).absolute)
        self.state = self._reference + self._size * rig.rng.uniform(0.5, 1, self._size.size)

    def finding(self) -> Finding | None:
        read, wrong = self._try(self.state)
        if not wrong.any():
            return None
        worst = int(np.argmax(np.abs(read - self.state) / self._size))
        cause = (
            "A state that was set does not read back: "
            f"{listed('observed component', [worst], self._rig.info.observed_labels)} was set "
            f"to {self.state[worst]:.9g} and reads {read[worst]:.9g}; "
            f"{wrong.sum():,} of {wrong.size:,} components differ."
        )
        if self._projects(read, wrong):
            return Finding(
                "read-back",
                "warning",
                f"{cause} States like those that the solver reaches by itself do read back, so it "
                "seems to project onto a subspace, or to hold some components fixed.",
                "That is as it should be for a reduced model, a constraint or a fixed boundary "
                "value. Otherwise make set_state overwrite every observed component.",
            )
        # A solver may lose a trace beside larger values, by clipping it or in single precision.
        is_large = np.abs(read - self.state) > 0.01 * self._field_size()
        return Finding(
            "read-back",
            severity(bool((wrong & is_large).any())),
            cause,
            "Make set_state write the values to the components that step reports, in the same "
            "order and units, after the reset; column 0 is the state before the first step. If "
            "the solver cannot take a state, say restart_only in its info.",
        )

    def _gentle_sizes(self, motion: Array) -> Array:
        """1 K at 300 K. Near zero: a tenth of the component's own value or motion, up to 0.01."""
        value = np.abs(self._reference)
        is_zero = value <= 1e-12 * motion  # all but round-off
        reach = np.where(is_zero, motion, np.minimum(motion, value))
        sizes = np.maximum(3e-3 * value, np.minimum(0.1 * reach, _LARGEST))
        # A component that has shown no size yet is taken to be like the others of its field.
        known = sizes > 0
        for field in np.unique(self._fields[~known]):
            members = self._fields == field
            peers = sizes[known & members] if (known & members).any() else sizes[known]
            typical = np.quantile(peers, 0.5, method="lower") if peers.size else _LARGEST
            sizes[members & ~known] = min(typical, _LARGEST)
        return sizes

    def _field_size(self) -> Array:
        """For each component, the largest disturbance in its field, up to 0.01."""
        largest = np.zeros(self._fields.max() + 1)
        np.maximum.at(largest, self._fields, self._size)
        return np.minimum(largest, _LARGEST)[self._fields]

    def _try(self, state: Array) -> tuple[Array, np.ndarray]:
        """What ``state`` reads back as, and which components are wrong."""
        self._rig.reset(state)
        read = self._rig.read()[: state.size]
        rounding = Rounding.of(np.concatenate([self._sample, read[self._rig.watched]]))
        excess = np.abs(read - state) - 0.01 * self._size - rounding.unit(state)
        excess -= 1e-9 * self._field_size()  # round-off that larger components pass on
        noise = self._rig.reading_noise()[0] if (excess > 0).any() else 0
        return read, excess > 10 * noise

    def _projects(self, read: Array, wrong: np.ndarray) -> bool:
        ignored = wrong & (read == self._reference)
        if ignored.all() or self._motion[ignored].any():
            return False
        reach = (np.abs(self._motion) / self._size).max()
        return not self._try(read + self._motion / (reach or 1))[1].any()
