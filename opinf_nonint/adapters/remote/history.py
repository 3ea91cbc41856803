"""The inputs since the last reset, kept so that they can be replayed."""

from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

import numpy as np

from ...protocol import Array

_MEMORY_BYTES = 2**23


class InputHistory:
    """Rows of inputs, one per step. Beyond a few megabytes they move to a nameless file."""

    def __init__(self, n_inputs: int) -> None:
        self._n_inputs = n_inputs
        self._file = SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115

    def write(self, first: int, rows: Array) -> None:
        """Record the C-ordered ``rows`` from step ``first`` on, over whatever was there."""
        if rows.size:
            self._file.seek(8 * first * self._n_inputs)
            self._file.write(rows.data)

    def chunks(self, steps: int, size: int) -> Iterator[Array]:
        """The first ``steps`` rows, at most ``size`` at a time."""
        for first in range(0, steps, size):
            count = min(size, steps - first)
            self._file.seek(8 * first * self._n_inputs)
            values = np.frombuffer(self._file.read(8 * count * self._n_inputs))
            yield values.reshape(count, self._n_inputs)

    def close(self) -> None:
        self._file.close()
