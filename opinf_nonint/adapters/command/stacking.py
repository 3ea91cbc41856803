"""From a block or a file for each time to one column per record."""

import numpy as np

from ...protocol import Array, SimulatorError
from .results import Records, column_index
from .settings import ResultFile
from .snapshots import Snapshot


def stacked(
    snapshots: list[Snapshot], result: ResultFile, size: int, count: int, partial: bool
) -> Records:
    """The ``size`` wanted values of each snapshot, of which there are to be ``count``.

    Of a ``partial`` run, only the snapshots before the first that is not whole and finite count.
    """
    columns: list[Array] = []
    for snapshot in snapshots:
        try:
            columns.append(_record(snapshot, snapshots[0], result, size))
        except SimulatorError:
            if not partial:
                raise
            break
    snapshots = snapshots[: len(columns)]
    _check_counters(snapshots, result)
    is_short = not columns or (len(columns) < count and not result.interpolate)
    if (is_short and not partial) or (len(columns) > count and not result.interpolate):
        raise _miscounted(result, len(columns), count)
    values = np.reshape(columns, (len(columns), size)).T
    times = [_time(snapshot, result) for snapshot in snapshots]
    return values, None if None in times else np.array(times)


def _record(snapshot: Snapshot, first: Snapshot, result: ResultFile, size: int) -> Array:
    numbers = snapshot.numbers
    positions = _positions(snapshot, result)
    if numbers.is_uniform and not size % positions.size:
        positions = np.resize(positions, size)
    if positions.size != size:
        raise SimulatorError(
            f"{snapshot.name} gives {positions.size} values, not {size}; it is short, or rows, "
            "columns or n_observed must say what to take"
        )
    if not result.rows:
        _check_row_numbers(snapshot, first, positions)
    if not (finite := np.isfinite(numbers.values[positions])).all():
        raise numbers.diverged(snapshot.file, int(positions[~finite].min()))
    return numbers.values[positions]


def _positions(snapshot: Snapshot, result: ResultFile) -> np.ndarray:
    """The indices of the wanted values: the chosen columns of each chosen row."""
    numbers, total = snapshot.numbers, snapshot.numbers.values.size
    if not total:
        raise SimulatorError(f"{snapshot.name} is short: it holds no numbers")
    if result.width not in (None, total):
        raise SimulatorError(f"{snapshot.name} holds {total} numbers, but width is {result.width}")
    if not (result.rows or result.columns or result.time_column):
        return np.arange(total)
    counts = np.array([total] if result.width or not numbers.counts else numbers.counts)
    starts = np.cumsum(counts) - counts
    if result.rows:
        chosen = _find_rows(snapshot, starts, result.rows)
        starts, counts = starts[chosen], counts[chosen]
    width, named = int(counts.min()), result.model_copy(update={"file": snapshot.name})
    if result.columns:
        columns = [column_index(column, numbers, named, width) for column in result.columns]
    elif result.rows:
        columns = [column_index(1 if numbers.is_field else 2, numbers, named, width)]
    else:
        clock = column_index(result.time_column or 1, numbers, named, width)
        columns = [j for j in range(width) if j != clock]
    return np.add.outer(starts, columns).ravel()


def _find_rows(snapshot: Snapshot, starts: np.ndarray, wanted: list[float]) -> np.ndarray:
    numbers = snapshot.numbers
    if numbers.is_uniform:
        return np.zeros(len(wanted), int)
    present = np.arange(len(starts)) if numbers.is_field else numbers.values[starts]
    order = np.argsort(present, kind="stable")
    left, right = (np.searchsorted(present[order], wanted, side) for side in ("left", "right"))
    if (wrong := np.flatnonzero(right - left != 1)).size:
        found = "no row" if left[wrong[0]] == right[wrong[0]] else "several rows"
        raise SimulatorError(
            f"{snapshot.name} has {found} for {wanted[wrong[0]]:.12g}; its {len(present)} rows "
            f"are numbered from {present.min():.12g} to {present.max():.12g}"
        )
    return order[left]


def _check_row_numbers(snapshot: Snapshot, first: Snapshot, positions: np.ndarray) -> None:
    """Rows that are taken by their place must keep the node numbers that they begin with."""
    starts = first.numbers.starts
    nodes = first.numbers.values[starts]
    numbered = len(set(nodes)) == len(nodes) > 1 and (nodes == np.rint(nodes)).all()
    if not numbered or first.numbers.is_field or np.isin(starts, positions).any():
        return
    same_shape = snapshot.numbers.counts == first.numbers.counts
    if not same_shape or (snapshot.numbers.values[starts] != nodes).any():
        raise SimulatorError(
            f"the rows of {snapshot.name} begin with other numbers than those of {first.name}; "
            "pick them by their numbers with rows"
        )


def _check_counters(snapshots: list[Snapshot], result: ResultFile) -> None:
    counters = [
        s.stamp.step for s in snapshots if s.stamp.step is not None and s.stamp.time is None
    ]
    strides = np.diff(counters)
    if not result.time_column and (uneven := np.flatnonzero(strides != strides[:1])).size:
        k = int(uneven[0])
        raise SimulatorError(
            f"the steps of {result.file} are not evenly spaced: {counters[0]:.0f} is followed by "
            f"{counters[1]:.0f}, but {counters[k]:.0f} by {counters[k + 1]:.0f}"
        )


def _time(snapshot: Snapshot, result: ResultFile) -> float | None:
    if result.time_column is None:
        return snapshot.stamp.time
    numbers = snapshot.numbers
    width = result.width or (numbers.counts or [numbers.values.size])[0]
    return float(numbers.values[column_index(result.time_column, numbers, result, width)])


def _miscounted(result: ResultFile, found: int, wanted: int) -> SimulatorError:
    advice = ""
    if found > wanted:
        advice = "; have the solver write once a step, or set interpolate = true"
    elif found == wanted - 1 and result.has_start:
        advice = "; if the solver does not write the starting state, set has_start = false"
    problem = "is too long" if found > wanted else "is short"
    return SimulatorError(f"{result.file} {problem}: it has {found} records, not {wanted}{advice}")
