"""Validate the arguments of ``learn``, once."""

from numbers import Integral, Real
from typing import Any

import numpy as np

from ..protocol import (
    Array,
    LearningError,
    SimulatorInfo,
    as_input_range,
    as_real,
    as_signals,
    ordered_states,
)
from ..sampling import Burst
from ..sampling.frame import direction_limit
from .limits import refuse_oversize
from .parameters import design_parameters
from .request import Request

METHODS = ("auto", "stagewise", "batch")


def read_request(
    info: SimulatorInfo, recorded: tuple[Burst, ...], given: dict[str, Any]
) -> Request:
    """``given`` holds every argument of ``learn`` that shapes the model, by name."""
    _check_choices(given)
    _check_combinations(info, bool(recorded), given)
    chooses_stride = isinstance(given["stride"], str)
    stride = 1 if chooses_stride else _count(given["stride"], "stride") or 1
    examples = _signals(given["example_inputs"], "example_inputs", info, stride)
    training = _signals(given["training_inputs"], "training_inputs", info, stride)
    training = training or tuple(run.inputs for run in recorded)
    low, high = _input_range(given["input_range"], info, training or examples)
    basis = _basis(given["basis"], info)
    rank = _count(given["rank"], "rank") or (None if basis is None else basis.shape[1])
    degree, lag = _count(given["degree"], "degree"), _count(given["lag"], "lag", least=0)
    refuse_oversize(info, given["method"], rank or 1, degree or 1, lag or 0)
    _check_rank(rank, basis, info)
    return Request(
        info=info,
        low=low,
        high=high,
        rank=rank,
        degree=degree,
        lag=lag,
        basis=basis,
        budget=_count(given["budget"], "budget", least=0),
        stride=stride,
        chooses_stride=chooses_stride,
        parameters=design_parameters(info, given["parameters"]),
        example_inputs=examples,
        training_inputs=training,
        recorded=recorded,
        initial_states=_initial_states(given["initial_states"], info),
        seed=_count(given["seed"], "seed", least=0) or 0,
        horizon=_count(given["horizon"], "horizon"),
        bursts=_count(given["bursts"], "bursts"),
        burst_length=_count(given["burst_length"], "burst_length"),
        **{
            name: given[name]
            for name in ("method", "tolerance", "target", "regularization", "starts")
        },
    )


def _check_choices(given: dict[str, Any]) -> None:
    if given["method"] not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {given['method']!r}")
    if given["starts"] not in ("designed", "chained"):
        raise ValueError(f"starts must be 'designed' or 'chained', not {given['starts']!r}")
    if isinstance(given["stride"], str) and given["stride"] != "auto":
        raise ValueError(f"stride must be a whole number or 'auto', not {given['stride']!r}")
    for name in ("tolerance", "target"):
        value = given[name]
        if value is not None and not (isinstance(value, Real) and 0 < float(value) < 1):
            raise ValueError(
                f"{name} is a relative error, and must lie between 0 and 1, not {value!r}"
            )
    if (weight := given["regularization"]) is not None and not 0 <= weight < np.inf:
        raise ValueError(f"regularization must be zero or positive, not {weight!r}")


def _check_combinations(info: SimulatorInfo, recorded: bool, given: dict[str, Any]) -> None:
    method, named = given["method"], {name for name, value in given.items() if value is not None}
    if method == "auto" and (
        given["starts"] != "designed" or given["bursts"] or given["burst_length"]
    ):
        raise ValueError(
            "starts, bursts and burst_length belong to method 'stagewise' or 'batch'; "
            "'auto' chooses its own bursts"
        )
    if method != "auto" and "target" in named:
        raise ValueError(f"target belongs to method 'auto'; {method!r} fits one model, as given")
    if "tolerance" in named and named & {"rank", "basis"}:
        raise ValueError("tolerance chooses the rank; do not give it with rank or basis")
    if {"example_inputs", "training_inputs"} <= named:
        raise ValueError(
            "give example_inputs, to train on signals like them, or training_inputs, to train on "
            "those alone; not both"
        )
    if isinstance(given["stride"], str) and "training_inputs" in named:
        raise ValueError(
            "stride 'auto' must probe the solver with signals of its own; give a number as the "
            "stride, or example_inputs in place of training_inputs"
        )
    new_runs = sorted(named & {"example_inputs", "training_inputs", "initial_states"})
    new_runs += ["a stride"] * (given["stride"] != 1) + [f"method {method!r}"] * (method != "auto")
    if recorded and new_runs:
        raise LearningError(
            f"{info.name} only replays its recorded runs, but {new_runs[0]} would need new ones; "
            "leave that out"
        )
    if info.restart_only and (method != "auto" or "initial_states" in named):
        need = "initial_states" if method == "auto" else f"method {method!r}"
        raise LearningError(
            f"{info.name} can only restart, but {need} must set its observed components; "
            "use method 'auto' without initial_states"
        )


def _count(value: Any, name: str, least: int = 1) -> int | None:
    if value is None:
        return None
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def _input_range(
    given: Any, info: SimulatorInfo, signals: tuple[Array, ...]
) -> tuple[Array, Array]:
    if given is None and signals:
        return np.hstack(signals).min(axis=1), np.hstack(signals).max(axis=1)
    low, high = as_input_range(given, info)
    for index, signal in enumerate(signals):
        outside = (signal.min(axis=1) < low) | (signal.max(axis=1) > high)
        if outside.any():
            raise ValueError(
                f"input {outside.argmax()} of your signal {index} leaves input_range; "
                "widen the range, or leave it out to take that of the signals"
            )
    return low, high


def _signals(given: Any, name: str, info: SimulatorInfo, stride: int) -> tuple[Array, ...]:
    if given is None:
        return ()
    if info.n_inputs == 0:
        raise ValueError(f"{info.name} has no inputs; give initial_states, not {name}")
    signals = as_signals(given, info, stride)
    if not signals or min(signal.shape[1] for signal in signals) < 20:
        raise ValueError(f"each of the {name} must be at least 20 steps long")
    return signals


def _basis(given: Any, info: SimulatorInfo) -> Array | None:
    if given is None:
        return None
    basis = as_real(given, "basis").copy()
    if basis.ndim != 2 or len(basis) != info.n_observed or basis.shape[1] == 0:
        raise ValueError(f"basis must have shape ({info.n_observed}, rank), not {basis.shape}")
    if np.linalg.matrix_rank(basis) < basis.shape[1]:
        raise LearningError("the basis is rank-deficient: drop its linearly dependent columns")
    return basis


def _check_rank(rank: int | None, basis: Array | None, info: SimulatorInfo) -> None:
    if basis is not None and rank != basis.shape[1]:
        raise ValueError(f"rank is {rank}, but the basis has {basis.shape[1]} columns")
    if rank is not None and rank > info.n_observed:
        raise LearningError(
            f"rank {rank} exceeds the {info.n_observed} observed components; lower the rank"
        )
    if basis is None and rank is not None and rank > (most := direction_limit(info.n_observed)):
        raise LearningError(
            f"with {info.n_observed:,} observed components a basis is built up to rank {most}, "
            f"not {rank}; lower the rank, or give your own basis"
        )


def _initial_states(given: Any, info: SimulatorInfo) -> Array | None:
    if given is None:
        return None
    if hasattr(given, "keys"):  # a DataFrame or Series, with one state a row
        rows = ordered_states(given, info, "initial_states")
        given = given if rows is given else rows.T
    states = as_real(given, "initial_states").copy()
    states = states[:, np.newaxis] if states.ndim == 1 else states
    if states.ndim != 2 or len(states) != info.n_observed or states.shape[1] == 0:
        raise ValueError(
            f"initial_states must have shape ({info.n_observed}, count), one state a column, "
            f"not {np.shape(given)}"
        )
    return states
