"""Find the entries that carry given labels in a DataFrame, a Series or a mapping."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import is_frame, is_series
from .names import find_labels, listed


def by_label(given: Any, labels: Sequence[str], name: str, *, own: bool) -> list[Any] | None:
    """The entry of ``given`` for each label, or None if it is to be taken by position.

    Entries under other names are passed over. If the labels are the simulator's ``own``, it is an
    error to give only some of them. Stand-ins such as u0 and u1 count only if all are there.
    """
    incomplete = None
    for keys, entry in _axes(given):
        # Numbers are positions, not names.
        named = [j for j, key in enumerate(keys) if isinstance(key, str)]
        names = [keys[j] for j in named]
        found = find_labels(names, labels)
        missing = [label for label, j in zip(labels, found, strict=True) if j is None]
        if labels and not missing:
            return [entry(named[j]) for j in found if j is not None]
        if isinstance(given, Mapping) or (own and len(missing) < len(labels)):
            incomplete = incomplete or f"{name} has no {listed(missing)}, only {listed(names)}"
    if incomplete:
        raise ValueError(f"{incomplete}; give each of {listed(labels)}")
    return None


def has_labels(given: Any) -> bool:
    # An array is told at once, for this is asked at every step of a simulator.
    return type(given) is not np.ndarray and next(_axes(given), None) is not None


def _axes(given: Any) -> Iterator[tuple[list[Any], Callable[[int], Any]]]:
    """Each set of keys that ``given`` has, with a function from a key's position to its entry."""
    if is_frame(given):
        for keys in _levels(given.columns):
            yield keys, lambda j: given.iloc[:, j].infer_objects()
        for keys in _levels(given.index):
            yield keys, lambda j: given.iloc[j].infer_objects()
    elif is_series(given):
        for keys in _levels(given.index):
            yield keys, given.iloc.__getitem__
    elif isinstance(given, Mapping):
        yield list(given), list(given.values()).__getitem__
    elif isinstance(given, list | tuple) and given and all(map(is_series, given)):
        yield [series.name for series in given], given.__getitem__


def _levels(index: Any) -> Iterator[list[Any]]:
    """The keys on each level of a pandas index, as of names over units. Numbers give none."""
    for level in map(index.get_level_values, range(index.nlevels)):
        yield list(level) if level.dtype.kind in "OU" else []
