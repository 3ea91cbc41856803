"""Make the fields of one state, such as pressure and velocity, commensurate."""

from collections.abc import Sequence

import numpy as np

from ..protocol import Array
from .detection import NEGLIGIBLE, Fields, detect_fields

_FEWEST_SNAPSHOTS = 32  # before that, every field still looks like a front
_ROUND_OFF = 64 * np.finfo(float).eps  # of a component's own reference value


def declared_fields(units: Sequence[str]) -> Fields | None:
    """Number the distinct units in order of appearance; ``None`` if there are no units."""
    if not units:
        return None
    numbers = {unit: number for number, unit in enumerate(dict.fromkeys(units))}
    return np.fromiter(map(numbers.__getitem__, units), np.intp, len(units))


def find_scale(energy: Array, snapshots: int, reference: Array, declared: Fields | None) -> Array:
    """Each component's scale, from the sum of its squared deviations over so many snapshots.

    A field's scale is the root mean square of its moving components, over the largest such.
    """
    sizes = np.sqrt(energy / max(snapshots, 1))
    sizes = np.where(sizes > _ROUND_OFF * np.abs(reference), sizes, 0.0)
    fields = np.zeros(len(sizes), np.intp)
    if declared is not None:
        fields = declared
    elif snapshots >= _FEWEST_SNAPSHOTS and sizes.any():
        fields = detect_fields(sizes, reference)
    if not (fields.any() and sizes.any()):
        return np.ones(len(sizes))
    moving = np.maximum(np.bincount(fields, sizes > 0), 1)
    levels = np.sqrt(np.bincount(fields, (sizes / sizes.max()) ** 2) / moving)
    levels /= levels.max()
    return np.where(levels > NEGLIGIBLE, levels, 1.0)[fields]
