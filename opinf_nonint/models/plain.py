"""Dataclasses to and from strict JSON values, checked against their annotations.

pydantic would do this, but takes longer to import than a small prediction takes in all.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

_NOT_FINITE = ("inf", "-inf", "nan")  # JSON has no such numbers, so they travel as text


def to_plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, tuple | list):
        return [to_plain(entry) for entry in value]
    if is_dataclass(value):
        return {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {key: to_plain(entry) for key, entry in value.items()}
    return value


def from_plain(kind: Any, value: Any, name: str) -> Any:
    """``value`` as the annotated type ``kind``, or a ``ValueError`` that says where it is not."""
    if kind is float and (type(value) in (float, int) or value in _NOT_FINITE):
        return float(value)
    if type(value) is kind:
        return value
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (UnionType, Union):
        return _from_union(arguments, value, name)
    if origin is Literal and value in arguments:
        return value
    if origin in (tuple, Sequence) and isinstance(value, list):
        fixed = origin is tuple and arguments[-1] is not Ellipsis
        kinds = arguments if fixed else arguments[:1] * len(value)
        if len(kinds) == len(value):
            return tuple(from_plain(k, entry, name) for k, entry in zip(kinds, value, strict=True))
    if origin is Mapping and isinstance(value, dict):
        return {key: from_plain(arguments[1], entry, name) for key, entry in value.items()}
    if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, dict):
        return _from_fields(kind, value, name)
    raise ValueError(f"{name} cannot be {value!r:.40}")


def _from_union(kinds: tuple[Any, ...], value: Any, name: str) -> Any:
    if value is None and NoneType in kinds:
        return None
    *others, last = (kind for kind in kinds if kind is not NoneType)
    try:
        return from_plain(last, value, name)
    except ValueError:
        if not others:
            raise
    return _from_union(tuple(others), value, name)


def _from_fields(kind: type, value: dict[str, Any], name: str) -> Any:
    """Unknown keys are passed over: a later release may add fields within a format version."""
    hints = get_type_hints(kind)
    known = {
        key: from_plain(hints[key], value[key], f"{name}.{key}") for key in value.keys() & hints
    }
    try:
        return kind(**known)
    except TypeError as error:
        raise ValueError(f"{name} is incomplete: {error}") from None
