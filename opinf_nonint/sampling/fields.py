"""Tell apart the fields of one state, such as pressure and velocity, and scale them alike."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..protocol import Array

Fields = NDArray[np.intp]

_FEWEST_SNAPSHOTS = 32  # before that, every field still looks like a front
_MOST_FIELDS = 6  # more plateaus than these are the mesh layers of one decaying field
_GAP = 1.5  # decades between two fields
_CONTRAST = 3.0  # a gap between fields over the gaps within them
_CROWD = 8  # components that make a lone one beside them a field of its own
_ROUND_OFF = 64 * np.finfo(float).eps  # of a component's own reference value
_NEGLIGIBLE = 5e-14  # of the largest field


def declared_fields(units: Sequence[str]) -> Fields | None:
    """Number the distinct units in order of appearance; ``None`` if there are no units."""
    if not units:
        return None
    numbers = {unit: number for number, unit in enumerate(dict.fromkeys(units))}
    return np.fromiter(map(numbers.__getitem__, units), np.intp, len(units))


def find_scale(
    sizes: Array, snapshots: int, reference: Array, declared: Fields | None
) -> tuple[Fields, Array]:
    """Each component's field and scale, from its root-mean-square deviation ``sizes``."""
    sizes = np.where(sizes > _ROUND_OFF * np.abs(reference), sizes, 0.0)
    fields = np.zeros(len(sizes), np.intp)
    if declared is not None:
        fields = declared
    elif snapshots >= _FEWEST_SNAPSHOTS and sizes.any():
        fields = _detect(sizes, reference)
    if not (fields.any() and sizes.any()):
        return fields, np.ones(len(sizes))
    moving = np.maximum(np.bincount(fields, sizes > 0), 1)
    levels = np.sqrt(np.bincount(fields, (sizes / sizes.max()) ** 2) / moving)
    levels /= levels.max()
    return fields, np.where(levels > _NEGLIGIBLE, levels, 1.0)[fields]


def _detect(sizes: Array, reference: Array) -> Fields:
    """Components that stand still or hold only round-off join the largest field, number 0."""
    moving = np.flatnonzero(sizes)
    decades = np.log10(sizes[moving] / sizes.max())
    groups = _separated(decades)
    if not groups.any():
        groups = _by_reference(decades, np.abs(reference[moving]))
    fields = np.zeros(len(sizes), np.intp)
    if groups.any():
        peaks = _peaks(decades, groups)
        numbers = np.argsort(np.argsort(-peaks))
        fields[moving] = np.where(peaks > np.log10(_NEGLIGIBLE), numbers, 0)[groups]
    return fields


def _separated(decades: Array) -> Fields:
    """Split at the gaps that stand out from their neighbours, as none does in a smooth decay."""
    ordered = np.sort(decades)[::-1]
    gaps = -np.diff(ordered)
    least = _GAP
    visible = gaps[ordered[:-1] > np.log10(_NEGLIGIBLE)]
    if len(visible) >= _MOST_FIELDS:
        least = max(least, _CONTRAST * np.partition(visible, -_MOST_FIELDS)[-_MOST_FIELDS])
    groups = np.zeros(len(decades), np.intp)
    for index in np.flatnonzero(visible >= least):
        if _stands_out(gaps, int(index)):
            groups += decades < ordered[index]
    return groups


def _stands_out(gaps: Array, index: int) -> bool:
    above, below = gaps[max(index - 5, 0) : index], gaps[index + 1 : index + 2]
    if not (above.size and below.size) and len(gaps) < _CROWD:
        return False
    # The upper field may trail off toward its zeros; the lower one must begin abruptly.
    usual = max(np.median(side) for side in (above, below) if side.size)
    return bool(gaps[index] >= _CONTRAST * usual)


def _by_reference(decades: Array, reference: Array) -> Fields:
    """Groups whose reference values lie decades apart, if their deviations do so too."""
    levels = np.log10(np.maximum(reference, 1e-300))
    ordered = np.sort(levels)
    cuts = ordered[1:][np.diff(ordered) >= _GAP]
    if 0 < len(cuts) < _MOST_FIELDS:
        groups = np.searchsorted(cuts, levels, side="right")
        peaks = _peaks(decades, groups)
        if np.diff(peaks).min() >= _GAP:
            return groups
    return np.zeros(len(decades), np.intp)


def _peaks(decades: Array, groups: Fields) -> Array:
    return np.array([decades[groups == group].max() for group in range(groups.max() + 1)])
