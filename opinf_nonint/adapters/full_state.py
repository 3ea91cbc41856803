"""What the in-process adapters share: a full state of which some components are observed."""

import hashlib
from typing import Any

import numpy as np

from ..protocol import Array, SimulatorInfo, Trajectory, ValidatedSimulator
from .observed import Observed, observed_indices


class FullStateSimulator(ValidatedSimulator):
    """Holds the state, its reference and the parameters. A subclass implements ``_advance``."""

    def __init__(self, reference: Array, observed: Observed, **info: Any) -> None:
        self._indices = observed_indices(observed, reference.size)
        super().__init__(SimulatorInfo(n_observed=self._indices.size, **info))
        self._reference = reference
        self._state = reference.copy()
        self._parameters = dict(self.info.parameters)

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        self._state = self._reference.copy()
        if observed is not None:
            self._state[self._indices] = observed
        self._parameters = parameters

    def _step(self, inputs: Array) -> Trajectory:
        columns = inputs.shape[1] + 1
        observations = np.empty((columns, self.info.n_observed))
        outputs = np.empty((columns, self.info.n_outputs))
        self._advance(np.ascontiguousarray(inputs.T), observations, outputs)
        return Trajectory(observations.T, outputs.T)

    def _advance(self, inputs: Array, observations: Array, outputs: Array) -> None:
        """Take a step per row of ``inputs``, and fill all K + 1 rows of the other two.

        Time runs along rows here, so that each step reads and writes contiguous memory.
        """
        raise NotImplementedError


def digest(*arrays: Any) -> str:
    """A short fingerprint of the arrays' shapes and values, for ``info.version``."""
    hasher = hashlib.sha256()
    for array in arrays:
        values = np.ascontiguousarray(array, dtype="<f8")
        hasher.update(repr(values.shape).encode())
        hasher.update(values.ravel().data)
    return hasher.hexdigest()[:16]
