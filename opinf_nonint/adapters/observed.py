"""Which components of a full state are observed."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Observed = float | slice | Sequence[int] | NDArray[np.integer] | NDArray[np.bool_] | None


def observed_indices(observed: Observed, size: int) -> Indices:
    """The indices that ``observed`` picks from a state of ``size`` components.

    ``observed`` is ``None`` for all of them, a fraction in (0, 1], indices counted from 0 in the
    order wanted, a slice, or a boolean mask. A fraction is taken equidistantly by the rule of Uy
    and Peherstorfer: ``ceil(linspace(0, size - 1, floor(size * fraction)))``.
    """
    if observed is None:
        return np.arange(size)
    if isinstance(observed, Real):
        return _equidistant(float(observed), size)
    chosen = np.arange(size)[observed] if isinstance(observed, slice) else np.asarray(observed)
    if chosen.dtype.kind == "b":
        if chosen.shape != (size,):
            raise ValueError(f"a mask for observed must have shape ({size},), not {chosen.shape}")
        chosen = np.flatnonzero(chosen)
    if chosen.size == 0:
        raise ValueError("observed picks no component; at least one is needed")
    return _checked(chosen, size)


def _equidistant(fraction: float, size: int) -> Indices:
    if not 0 < fraction <= 1:
        raise ValueError(
            f"observed={fraction:g} is not a fraction in (0, 1]; "
            "write 20 % as 0.2, and indices as a list"
        )
    count = max(1, math.floor(size * fraction * (1 + 1e-12)))  # 100 * 0.29 is just under 29
    return np.ceil(np.linspace(0, size - 1, count)).astype(np.intp)


def _checked(chosen: np.ndarray, size: int) -> Indices:
    whole = chosen.dtype.kind in "iu" or (chosen.dtype.kind == "f" and (chosen % 1 == 0).all())
    if chosen.ndim != 1 or not whole:
        raise ValueError("observed must be a fraction, or a flat list of whole-number indices")
    outside = chosen[(chosen < -size) | (chosen >= size)]
    if outside.size:
        raise ValueError(
            f"observed holds the index {outside[0]}, but the state has {size} components, "
            f"counted from 0 to {size - 1}"
        )
    indices = chosen.astype(np.intp) % size
    repeated = np.flatnonzero(np.bincount(indices) > 1)
    if repeated.size:
        raise ValueError(f"observed names component {repeated[0]} more than once")
    return indices
