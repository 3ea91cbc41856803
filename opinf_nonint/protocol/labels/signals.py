"""Input signals and observations as arrays, whether they are given by position or by label."""

import warnings
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array, as_inputs, as_real, is_frame, is_series
from ..info import SimulatorInfo
from .frames import by_label, has_labels
from .names import are_shuffled, input_names, listed, observed_names, quoted
from .units import may_be_temperature, seconds_per, time_unit

_JITTER = 0.01  # of a step: times that were rounded for printing still count as evenly spaced


def as_signal(given: Any, info: SimulatorInfo, stride: int = 1) -> Array:
    """One signal as a finite ``(p, K)`` array. A DataFrame has its time down the rows.

    If it also has times, and they are not ``stride`` steps apart, that is warned of.
    """
    if not has_labels(given):
        return as_inputs(given, info.n_inputs)
    labels = input_names(info)
    rows = by_label(given, labels, "inputs", own=bool(info.input_labels))
    if rows is None and is_frame(given):
        rows = _in_order(given, info)
    if rows is None:
        signal = as_inputs(given, info.n_inputs)
    else:
        arrays = [as_real(row, f"input {x!r}") for row, x in zip(rows, labels, strict=True)]
        if len({array.shape for array in arrays}) > 1 or any(array.ndim > 1 for array in arrays):
            raise ValueError(f"each of {listed(labels)} must have one value for every step")
        signal = np.vstack(arrays) if arrays else np.empty((0, len(given)))
    indexes = [row.index for row in rows or [given] if is_series(row)]
    if not all(index.equals(indexes[0]) for index in indexes):
        warnings.warn(
            "the inputs differ in their index, but are paired by position; put them in one "
            "DataFrame to align them",
            stacklevel=3,
        )
    if is_frame(given) and len(given) == signal.shape[1]:
        indexes = [given.index]
    columns = [*_columns(given, signal.shape[1]), *((index.name, index) for index in indexes[:1])]
    _check_spacing([x for x in columns if x[0] not in info.input_labels], info.dt * stride)
    return signal


def as_signals(given: Any, info: SimulatorInfo, stride: int = 1) -> tuple[Array, ...]:
    """One signal or a list of them, as copies of shape ``(p, K)``. None is no signal.

    ``stride`` is the number of the simulator's steps from one value to the next.
    """
    if given is None:
        return ()
    several = is_ensemble(given) or (
        info.n_inputs == 1 and isinstance(given, list | tuple) and _depth(given) == 2
    )
    return tuple(as_signal(one, info, stride).copy() for one in (given if several else [given]))


def is_ensemble(given: Any) -> bool:
    """Whether ``given`` holds several signals of two dimensions each."""
    return _depth(given) == 3


def ordered_states(given: Any, info: SimulatorInfo, name: str) -> Any:
    """Labelled observations as an array ``(r,)``, or ``(count, r)`` from several rows.

    What has no matching labels is returned as it is.
    """
    if not has_labels(given):
        return given
    values = by_label(given, observed_names(info), name, own=bool(info.observed_labels))
    if values is not None:
        states = as_real(values, name).T
        return states[0] if states.shape[:-1] == (1,) else states
    if isinstance(given, list | tuple):
        return [ordered_states(member, info, name) for member in given]
    return given


def _depth(given: Any) -> int:
    """The number of dimensions, judged by the first entries, as the others may be longer."""
    if isinstance(given, list | tuple):
        return 1 + (_depth(given[0]) if given else 0)
    return 2 if isinstance(given, dict) else np.ndim(given)


def _in_order(frame: Any, info: SimulatorInfo) -> list[Any] | None:
    """The columns of a frame without matching labels; None if it is shaped as an array (p, K)."""
    p = info.n_inputs
    names = [str(key) for key in frame.columns if isinstance(key, str | tuple)]
    if len(frame) == p:
        if names and frame.shape[1] > 1:
            warnings.warn(
                f"no column is named {listed(input_names(info))}, so each row of the DataFrame "
                "is taken for an input; if time runs down the rows, rename the columns",
                stacklevel=4,
            )
        return None
    columns = [values for key, values in frame.items() if not _is_time(key, values)]
    if len(columns) != p or (p > 1 and names and info.input_labels) or are_shuffled(names):
        raise ValueError(
            f"inputs needs a column for each of {listed(input_names(info))}, with time down the "
            f"rows, but has the columns {listed([str(key) for key in frame.columns])}"
        )
    return columns


def _columns(given: Any, length: int) -> list[tuple[Any, Any]]:
    """The named columns of ``length`` rows that might hold times. In a mapping, only numbers do."""
    if is_frame(given):
        return list(given.items()) if len(given) == length else []
    named = [key for key in given if time_unit(str(key)) is not None] if type(given) is dict else []
    arrays = {key: np.asarray(given[key]) for key in named}
    return [(key, x) for key, x in arrays.items() if x.shape == (length,) and x.dtype.kind in "fiu"]


def _is_time(key: Any, values: Any) -> bool:
    named = time_unit(str(key)) is not None and not may_be_temperature(str(key))
    return named or values.dtype.kind in "mM" or values.dtype.name.startswith("period")


def _check_spacing(columns: list[tuple[Any, Any]], dt: float) -> None:
    """Warn unless one of these named columns holds times ``dt`` apart, or none holds any."""
    faults = []
    for key, times in columns:
        if not _is_time(key, times):
            continue
        if (gaps := _gaps(times, str(key))) is None:
            faults.append(f"the times in {quoted(str(key))} cannot be read")
        elif (wrong := np.flatnonzero(~(abs(gaps - dt) <= _JITTER * dt))).size:
            row = wrong[0]
            faults.append(f"rows {row} and {row + 1} of the inputs are {gaps[row]:g} apart in time")
        else:
            return
    if faults:
        warnings.warn(
            f"{faults[-1]}, but each row is taken for one step of {dt:g}. Resample the inputs, or "
            "leave out the times if that is meant",
            stacklevel=4,
        )


def _gaps(times: Any, name: str) -> Array | None:
    """From each time to the next, in seconds if the unit is known."""
    if times.dtype.kind in "fiu":
        return np.diff(np.asarray(times, np.float64)) * (seconds_per(time_unit(name) or "") or 1.0)

    import pandas as pd  # the caller has done so already

    times = times if times.dtype.kind in "mM" else times.astype(str)
    for convert in (pd.to_timedelta, partial(pd.to_datetime, utc=True, format="mixed")):
        with suppress(TypeError, ValueError):
            instants = convert(times).array
            return np.asarray((instants[1:] - instants[:-1]) / pd.Timedelta(seconds=1))
    return None
