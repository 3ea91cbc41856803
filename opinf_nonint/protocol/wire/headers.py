"""The header of each message: a small flat msgpack map, validated by pydantic."""

from typing import Annotated, Any, Literal, TypeVar

import msgpack
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from .faults import WireError

VERSION = 1
MAX_HEADER_BYTES = 2**16
MAX_MESSAGE_BYTES = 2**14
MAX_FRAME_BYTES = 2**30
MAX_ID = 2**53

Buffer = bytes | memoryview

_SCALARS = frozenset({type(None), bool, int, float, str, bytes})


class _Header(BaseModel):
    model_config = ConfigDict(strict=True, extra="ignore")


class Command(_Header):
    """A request without arguments."""

    op: Literal["hello", "stop"]
    id: int = Field(ge=1, le=MAX_ID)


class Run(_Header):
    op: Literal["run"]
    id: int = Field(ge=1, le=MAX_ID)
    reset: bool
    at: int = Field(ge=0)
    steps: int = Field(ge=0)
    partial: bool = False


class Results(_Header):
    """A reply that may hold observations and outputs."""

    observations_transposed: bool = False
    outputs_transposed: bool = False


class Success(Results):
    """The reply to any request; only that to ``hello`` has the limits."""

    status: Literal["ok"]
    id: int
    max_steps: int | None = Field(default=None, ge=1)
    max_frame_bytes: int | None = Field(default=None, ge=MAX_HEADER_BYTES, le=MAX_FRAME_BYTES)


class Failure(Results):
    status: Literal["error"]
    id: int
    code: str
    message: str
    completed: int | None = Field(default=None, ge=0)


class Probe(_Header):
    status: Literal["probe"]
    id: int


Request = Command | Run
Reply = Success | Failure | Probe

_REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="op")])
_REPLY: TypeAdapter[Reply] = TypeAdapter(Annotated[Reply, Field(discriminator="status")])

_Kind = TypeVar("_Kind")


def encode_header(number: int, **fields: object) -> bytes:
    return msgpack.packb({"v": VERSION, "id": number, **fields})


def encode_failure(number: int, code: str, message: str, **fields: object) -> bytes:
    text = message.encode(errors="replace")[:MAX_MESSAGE_BYTES].decode(errors="ignore")
    return encode_header(number, status="error", code=code, message=text, **fields)


def decode_request(frames: list[Buffer]) -> Request:
    """The header of a request, whose ``frames`` start with the empty one."""
    return _decode(frames, _REQUEST, "strict")


def decode_reply(frames: list[Buffer]) -> Reply:
    """Likewise. A solver's complaint is worth showing even if it is in another encoding."""
    return _decode(frames, _REPLY, "replace")


def _decode(frames: list[Buffer], kind: TypeAdapter[_Kind], unicode_errors: str) -> _Kind:
    if len(frames) < 2 or len(frames[0]):
        raise WireError("bad_request", "a message must start with an empty frame and a header")
    fields = _unpack(frames[1], unicode_errors)
    version = fields.get("v")
    if type(version) is not int:
        raise WireError("bad_request", "the header needs an integer v", _number(fields))
    if version != VERSION:
        problem = f"wire version {version} is not supported, only {VERSION}; upgrade the older side"
        raise WireError("bad_version", problem, _number(fields))
    try:
        return kind.validator.validate_python(fields)
    except ValidationError as error:
        raise WireError("bad_request", f"bad header: {explain(error)}", _number(fields)) from None


def explain(error: ValidationError) -> str:
    """The first complaint, on one line."""
    first = error.errors()[0]
    keys = [part for part in first["loc"] if isinstance(part, str)]
    return ": ".join([*keys[-1:], first["msg"]])


def _unpack(frame: Buffer, unicode_errors: str) -> dict[str, Any]:
    if len(frame) > MAX_HEADER_BYTES:
        problem = f"the header has {len(frame)} bytes; the limit is {MAX_HEADER_BYTES}"
        raise WireError("too_large", problem)
    try:
        fields = msgpack.unpackb(frame, max_array_len=0, unicode_errors=unicode_errors)
    except (ValueError, OverflowError, msgpack.UnpackException):
        fields = None
    if type(fields) is not dict:
        raise WireError("bad_request", "the header is not one flat msgpack map")
    for key, value in fields.items():
        if type(key) is not str or type(value) not in _SCALARS:
            raise WireError("bad_request", "a header has only string keys and scalar values")
    return fields


def _number(fields: dict[str, Any]) -> int:
    number = fields.get("id")
    return number if type(number) is int and 1 <= number <= MAX_ID else 0
