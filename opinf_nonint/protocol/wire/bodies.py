"""The array frames of ``run`` and its reply: little-endian doubles, time the slow index."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, all_finite
from ..info import SimulatorInfo
from ..simulator import Trajectory
from .description import Limits
from .faults import WireError
from .headers import Buffer, Request, Results, Run

DOUBLE = np.dtype("<f8")


class RunArguments(NamedTuple):
    observed: Array | None
    parameters: dict[str, float] | None
    inputs: Array


def encode_array(values: Array) -> Buffer:
    """The bytes of ``values`` in C order, without a copy where they already lie so."""
    if not values.size:
        return b""
    return np.ascontiguousarray(values, DOUBLE).data.cast("B")


def check_frame_count(request: Request, body: list[Buffer]) -> None:
    expected = 3 if request.op == "run" else 0
    if len(body) != expected:
        problem = f"{request.op} takes {expected} body frames, not {len(body)}"
        raise WireError("bad_request", problem, request.id)


def decode_run(run: Run, body: list[Buffer], info: SimulatorInfo, limits: Limits) -> RunArguments:
    """Check a request against the limits and the solver's sizes. The arrays are views of it."""
    if run.steps > limits.max_steps:
        problem = f"{run.steps} steps exceed the limit of {limits.max_steps}; send them in chunks"
        raise WireError("too_large", problem, run.id)
    if max(map(len, body)) > limits.max_frame_bytes:
        problem = f"a frame exceeds the limit of {limits.max_frame_bytes} bytes"
        raise WireError("too_large", problem, run.id)
    if run.reset and run.at:
        raise WireError("bad_request", "at must be 0 with reset", run.id)
    observed = None
    if len(body[0]):
        if info.restart_only or not run.reset:
            problem = "observed values need reset, and a solver that is not restart_only"
            raise WireError("bad_request", problem, run.id)
        observed = _finite(body[0], info.n_observed, "observed", run.id)
    parameters = None
    if (count := len(info.parameters) * run.reset) or len(body[1]):
        values = _finite(body[1], count, "parameters", run.id)
        parameters = dict(zip(info.parameters, values.tolist(), strict=True))
    inputs = _finite(body[2], run.steps * info.n_inputs, "inputs", run.id)
    return RunArguments(observed, parameters, inputs.reshape(run.steps, info.n_inputs).T)


def encode_trajectory(trajectory: Trajectory) -> tuple[dict[str, bool], list[Buffer]]:
    """A reply's keys and body for these results. Each array travels as it lies in memory."""
    flags, body = {}, []
    for key, values in (
        ("observations_transposed", np.asarray(trajectory.observations, DOUBLE)),
        ("outputs_transposed", np.asarray(trajectory.outputs, DOUBLE)),
    ):
        if values.flags.f_contiguous:
            values = values.T
        else:
            flags[key] = True
        body.append(encode_array(values))
    return flags, body


def decode_trajectory(
    reply: Results, body: list[Buffer], info: SimulatorInfo, steps: int
) -> Trajectory:
    """The arrays of a reply. They take over the frames' memory where it is fit for use."""
    if len(body) != 2:
        raise WireError("bad_request", f"the reply to run has {len(body)} body frames, not 2")
    return Trajectory(
        _table(body[0], info.n_observed, steps + 1, "observations", reply.observations_transposed),
        _table(body[1], info.n_outputs, steps + 1, "outputs", reply.outputs_transposed),
    )


def _table(frame: Buffer, rows: int, columns: int, name: str, transposed: bool) -> Array:
    values = _doubles(frame, rows * columns, name, 0)
    if not values.flags.behaved:  # misaligned or read-only
        values = values.copy()
    return values.reshape(rows, columns) if transposed else values.reshape(columns, rows).T


def _doubles(frame: Buffer, count: int, name: str, number: int) -> Array:
    if len(frame) != 8 * count:
        problem = f"the {name} frame has {len(frame)} bytes, not {8 * count} ({count} doubles)"
        raise WireError("bad_request", problem, number)
    return np.frombuffer(frame, DOUBLE)


def _finite(frame: Buffer, count: int, name: str, number: int) -> Array:
    values = _doubles(frame, count, name, number)
    if not all_finite(values):
        raise WireError("bad_request", f"the {name} frame holds a value that is not finite", number)
    return values
