"""Say when a model is asked about something that it was not trained on."""

import inspect
import warnings
from pathlib import Path

import numpy as np

from ..protocol import Array, ExtrapolationWarning, Parameters, SimulatorInfo
from .basis import Basis
from .parametric import ParameterMap
from .report import Report

_SLACK = 1e-6  # of a range: values that went through a text file may lie just outside it
_MISSED = 0.05  # the part of an initial observation that the basis may miss
_POOR = 0.1
_PACKAGE = str(Path(__file__).parent.parent)


def check_inputs(inputs: Array, trained: tuple[Array, Array] | None, info: SimulatorInfo) -> None:
    """Warn if ``inputs (p, K)`` or ``(count, p, K)`` leave the trained range."""
    if trained is None or not inputs.size:
        return
    for i, (low, high) in enumerate(zip(*trained, strict=True)):
        least, most = inputs[..., i, :].min(), inputs[..., i, :].max()
        if _outside(least, low, high) or _outside(most, low, high):
            name = repr(info.input_labels[i]) if info.input_labels else i
            _warn(
                f"input {name} runs from {least:g} to {most:g}, outside the trained range "
                f"{low:g} to {high:g}; the reported error does not hold there. "
                "Learn again with a wider input_range"
            )
            return


def check_parameters(values: Parameters, trained: ParameterMap, info: SimulatorInfo) -> None:
    """Refuse another value of a fixed parameter; warn of a varying one outside its range."""
    for name, fixed in info.parameters.items():
        if name not in trained.names and abs(values[name] - fixed) > 1e-9 * abs(fixed):
            raise ValueError(
                f"the model was learned at {name} = {fixed!r} only and cannot predict at "
                f"{values[name]!r}; learn with parameters={{{name!r}: (low, high)}}"
            )
    for name, low, high in zip(trained.names, trained.low, trained.high, strict=True):
        if _outside(values[name], low, high):
            _warn(
                f"parameter {name} = {values[name]:g} is outside the trained range {low:g} to "
                f"{high:g}; the reported error does not hold there. Learn again with a wider range"
            )


def check_initial(
    observed: Array, reduced: Array, own: Array, basis: Basis, report: Report | None
) -> None:
    """Warn if the model cannot be trusted from the observations ``(r, count)``.

    Each of them differs from ``own``, the model's observation at its reference state.
    """

    def size(values: Array) -> Array:
        return np.hypot.reduce(values / basis.scale[:, np.newaxis], axis=0, initial=0)

    missed = (size(observed - basis.decode(reduced)) / size(observed - own[:, np.newaxis])).max()
    remedy = "Learn with initial_states like this one"
    if missed > _MISSED:
        _warn(
            f"the basis misses {missed:.0%} of the initial observation's deviation from the "
            f"reference state. {remedy}"
        )
    elif report is not None and report.method == "auto":
        if report.initial_error is None:
            _warn(f"the model was trained from the reference state only. {remedy}")
        elif not report.initial_error <= _POOR:
            error = f"{report.initial_error:.2g}"
            _warn(f"the model's error from other initial observations was {error}. {remedy}")


def _outside(value: float, low: float, high: float) -> bool:
    slack = _SLACK * (high - low) + 1e-12 * max(abs(low), abs(high))
    return not low - slack <= value <= high + slack


def _warn(message: str) -> None:
    """Point at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExtrapolationWarning, stacklevel=level)
