"""What a server says of its solver and of its own limits, in the reply to ``hello``."""

from dataclasses import dataclass
from typing import Any, Self

import msgpack
from pydantic import BaseModel, ConfigDict, ValidationError

from ..info import SimulatorInfo
from .faults import WireError
from .headers import MAX_FRAME_BYTES, Buffer, explain

CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class Limits:
    max_steps: int
    max_frame_bytes: int

    @classmethod
    def fitting(cls, info: SimulatorInfo, frame_bytes: int = CHUNK_BYTES) -> Self:
        """As many steps as fit in frames of ``frame_bytes``, but at least one."""
        width = 8 * max(info.n_observed, info.n_inputs, info.n_outputs, len(info.parameters))
        frame_bytes = max(frame_bytes, 2 * width)
        if frame_bytes > MAX_FRAME_BYTES:
            raise ValueError(
                f"one step of {info.name} has {width // 8} values, but the wire carries at most "
                f"{MAX_FRAME_BYTES // 16}; observe fewer components"
            )
        return cls(frame_bytes // width - 1, frame_bytes)


class _Info(BaseModel):
    model_config = ConfigDict(strict=True, extra="ignore", defer_build=True)

    n_observed: int
    n_inputs: int
    n_outputs: int
    dt: float
    name: str = "simulator"
    version: str = ""
    parameters: tuple[tuple[str, float], ...] = ()
    input_labels: tuple[str, ...] = ()
    output_labels: tuple[str, ...] = ()
    observed_labels: tuple[str, ...] = ()
    observed_units: tuple[str, ...] = ()
    restart_only: bool = False


def encode_info(info: SimulatorInfo) -> bytes:
    plain = {
        "name": str(info.name),
        "version": str(info.version),
        "parameters": list(info.parameters.items()),
        "restart_only": bool(info.restart_only),
    }
    return msgpack.packb(info.as_dict() | plain, unicode_errors="replace")


def decode_info(frame: Buffer) -> SimulatorInfo:
    try:
        # A legacy solver's labels may be in another encoding; that is no reason to refuse it.
        fields = _Info.model_validate(
            msgpack.unpackb(frame, use_list=False, unicode_errors="replace")
        )
        values: dict[str, Any] = {**dict(fields), "parameters": dict(fields.parameters)}
        if len(values["parameters"]) != len(fields.parameters):
            raise ValueError("two parameters have the same name")
        return SimulatorInfo(**values)
    except ValidationError as error:
        raise WireError("bad_request", f"bad info: {explain(error)}") from None
    except (ValueError, OverflowError, msgpack.UnpackException) as error:
        raise WireError("bad_request", f"bad info: {error}") from None
