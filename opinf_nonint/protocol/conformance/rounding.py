"""Tell from a solver's numbers how coarsely it prints them."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

_ROUND_OFF = 1e-12  # relative; what sums in another order may differ by
_SAMPLE = 2_000


@dataclass(frozen=True)
class Rounding:
    """The unit in the last place: a share of the value, and a fixed amount."""

    relative: float = _ROUND_OFF
    absolute: float = 0.0

    @classmethod
    def of(cls, values: Array) -> "Rounding":
        """Recognize single precision, 4 to 11 significant digits, and 3 to 11 decimals."""
        sizes = np.abs(values[np.abs(values) > 1e-30])
        sizes = np.unique(sizes[:: 1 + sizes.size // (50 * _SAMPLE)])
        sizes = sizes[:: 1 + sizes.size // _SAMPLE]
        if sizes.size == 0 or sizes[-1] > 1e30:
            return cls()
        mantissas = sizes / 10.0 ** np.floor(np.log10(sizes))
        single = 2e-7 if (sizes.astype(np.float32) == sizes).all() else _ROUND_OFF
        return cls(max(single, _last_place(mantissas)), _last_place(sizes))

    @property
    def coarse(self) -> bool:
        return self != Rounding()

    def unit(self, values: Array) -> Array:
        return np.maximum(self.relative * np.abs(values), self.absolute)


def _last_place(sizes: Array) -> float:
    for decimals in range(3, 12):
        scaled = sizes * 10.0**decimals
        if scaled.max() < 1e11 and (np.abs(scaled - np.rint(scaled)) <= 1e-14 * scaled).all():
            return 10.0**-decimals
    return 0.0
