"""Recognize the fields of a state that does not name its units.

Each rule looks at ``decades``, the logarithm of each component's size over the largest, and numbers
the groups that it sees. None may split one field that decays smoothly, however far it decays.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..protocol import Array

Fields = NDArray[np.intp]

NEGLIGIBLE = 5e-14  # a field this far below the largest is only round-off
_MOST_FIELDS = 6  # more plateaus than these are the mesh layers of one decaying field
_GAP = 1.5  # decades between two fields
_LONE_GAP = 3.5  # decades that set a single component apart from a few others
_CONTRAST = 3.0  # a gap between fields over the gaps within them
_CROWD = 8  # components that show what is usual within a field


def detect_fields(sizes: Array, reference: Array) -> Fields:
    """Number the fields from the largest down. Components of no real size join the largest."""
    fields = np.zeros(len(sizes), np.intp)
    moving = np.flatnonzero(sizes)
    decades = np.log10(sizes[moving]) - np.log10(sizes.max())
    if decades.min() > -_GAP:
        return fields
    proposals = _by_size(decades), _interleaved(decades, moving), _consecutive(decades)
    groups = next((g for g in proposals if g is not None and _distinct(decades, g)), None)
    if groups is None:
        groups = _by_reference(decades, reference[moving])
    if groups is not None:
        peaks = _peaks(decades, groups)
        numbers = np.argsort(np.argsort(-peaks))
        fields[moving] = np.where(peaks > np.log10(NEGLIGIBLE), numbers, 0)[groups]
    return fields


def _distinct(decades: Array, groups: Fields) -> bool:
    """Whether the groups lie further apart than each is spread; the fewer members, the more so."""
    parts = [decades[groups == group] for group in range(groups.max() + 1)]
    parts = sorted((part for part in parts if part.max() > np.log10(NEGLIGIBLE)), key=np.median)
    for lower, upper in pairwise(parts):
        if min(len(lower), len(upper)) < _CROWD:
            distance = upper.min() - lower.max()
            least = 2 * max(1.0, np.ptp(lower), np.ptp(upper))
        else:
            distance = np.median(upper) - np.median(lower)
            least = _CONTRAST * max(_spread(lower), _spread(upper))
        if distance < least:
            return False
    return len(parts) > 1


def _spread(decades: Array) -> float:
    return float(np.median(np.abs(decades - np.median(decades))))


def _by_size(decades: Array) -> Fields | None:
    """Split the sorted sizes at the gaps that stand out from their neighbours."""
    ordered = np.sort(decades)[::-1]
    gaps = -np.diff(ordered)
    visible = gaps[ordered[:-1] > np.log10(NEGLIGIBLE)]
    wide = np.flatnonzero(visible >= max(_GAP, _CONTRAST * _commonplace(visible)))
    cuts = [ordered[index] for index in wide if _stands_out(gaps, int(index))]
    return np.searchsorted(cuts[::-1], decades, side="right") if cuts else None


def _stands_out(gaps: Array, index: int) -> bool:
    above, below = gaps[max(index - 5, 0) : index], gaps[index + 1 : index + 2]
    if not (above.size and below.size) and len(gaps) < _CROWD and gaps[index] < _LONE_GAP:
        return False
    # The upper field may trail off toward its zeros; the lower one must begin abruptly.
    usual = max((np.median(side) for side in (above, below) if side.size), default=0)
    return bool(gaps[index] >= _CONTRAST * usual)


def _interleaved(decades: Array, positions: Fields) -> Fields | None:
    """Fields stored node by node: the sizes swing within a node far more than between nodes."""
    spread = np.full(positions[-1] + 1, np.nan)
    spread[positions] = decades
    for period in range(2, _MOST_FIELDS + 1):
        nodes = spread[: len(spread) - len(spread) % period].reshape(-1, period)
        nodes = nodes[~np.isnan(nodes).any(axis=1)]
        if len(nodes) < _CROWD:
            continue
        levels = np.median(nodes - nodes[:, :1], axis=0)
        groups = _clusters(levels)
        if groups is not None:
            drift = np.quantile(np.abs(np.diff(nodes, axis=0)), 0.75)
            if np.ptp(levels) >= _CONTRAST * drift:
                return groups[positions % period]
    return None


def _consecutive(decades: Array) -> Fields | None:
    """Fields stored one after another: the sizes jump between them as they do nowhere else."""
    jumps = np.abs(np.diff(decades))
    jumps[np.maximum(decades[:-1], decades[1:]) <= np.log10(NEGLIGIBLE)] = 0
    cuts = np.flatnonzero(jumps >= _GAP + _commonplace(jumps)) + 1
    if not cuts.size or np.diff([0, *cuts, len(decades)]).min() < _CROWD:
        return None
    blocks = np.searchsorted(cuts, np.arange(len(decades)), side="right")
    groups = _clusters(_peaks(decades, blocks))
    return None if groups is None else groups[blocks]


def _by_reference(decades: Array, reference: Array) -> Fields | None:
    """Reference values that lie decades apart, where the deviations do so too."""
    groups = _clusters(np.log10(np.maximum(np.abs(reference), 1e-300)))
    if groups is None or groups.max() >= _MOST_FIELDS:
        return None
    # A step in the reference of one field leaves no step in its deviations.
    across = np.abs(np.diff(decades))[np.diff(groups) != 0]
    apart = np.diff(_peaks(decades, groups)).min() >= _GAP and np.median(across) >= 1
    return groups if apart else None


def _clusters(levels: Array) -> Fields | None:
    """Number the groups of ``levels`` between which there is a gap, from the lowest up."""
    ordered = np.sort(levels)
    cuts = ordered[1:][np.diff(ordered) >= _GAP]
    return np.searchsorted(cuts, levels, side="right") if cuts.size else None


def _commonplace(steps: Array) -> float:
    """The largest of ``steps`` that cannot be a border between fields, as there are too many."""
    if len(steps) < _MOST_FIELDS:
        return 0.0
    return float(np.partition(steps, -_MOST_FIELDS)[-_MOST_FIELDS])


def _peaks(decades: Array, groups: Fields) -> Array:
    return np.array([decades[groups == group].max() for group in range(groups.max() + 1)])
