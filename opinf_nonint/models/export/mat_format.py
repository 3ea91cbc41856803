"""Write a level 5 MAT-file of structures, cells, text and doubles.

``scipy.io.savemat`` stores text as UTF-8, of which Octave reads too few bytes unless it is all
ASCII. UTF-16, written here, is what Octave itself uses.
"""

import re
import struct
from typing import Any

import numpy as np

_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _UTF16 = 1, 5, 6, 9, 14, 17  # data types
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _DOUBLE_CLASS = 1, 2, 4, 6
_NAME_BYTES = 32


def encode(name: str, value: Any) -> bytes:
    """A file with one variable. A dict is a structure, a list a cell row, a 1-D array a column."""
    header = b"MATLAB 5.0 MAT-file, written by opinf-nonint".ljust(116) + bytes(8)
    return header + b"\x00\x01IM" + _variable(value, name)


def _variable(value: Any, name: str = "") -> bytes:
    shape: tuple[int, ...]
    if isinstance(value, dict):
        names = b"".join(key.encode().ljust(_NAME_BYTES, b"\0") for key in value)
        lengths = struct.pack("<HHi", _INT32, 4, _NAME_BYTES)
        kind, shape = _STRUCT_CLASS, (1, 1)
        parts = [lengths, _element(_INT8, names), *map(_variable, value.values())]
    elif isinstance(value, list):
        kind, shape, parts = _CELL_CLASS, (1, len(value)), list(map(_variable, value))
    elif isinstance(value, str):
        # Readers disagree on the length of a character that takes two code units.
        text = re.sub("[^\0-\ud7ff\ue000-\uffff]", "\ufffd", value)
        kind, shape = _CHAR_CLASS, (1, len(text))
        parts = [_element(_UTF16, text.encode("utf-16-le"))]
    else:
        array = np.asarray(value, dtype="<f8")
        kind, shape = _DOUBLE_CLASS, array.shape if array.ndim > 1 else (array.size, 1)
        parts = [_element(_DOUBLE, array.tobytes(order="F"))]
    leading = [
        _element(_UINT32, struct.pack("<II", kind, 0)),
        _element(_INT32, struct.pack(f"<{len(shape)}i", *shape)),
        _element(_INT8, name.encode()),
    ]
    return _element(_MATRIX, b"".join(leading + parts))


def _element(kind: int, data: bytes) -> bytes:
    if len(data) >= 2**31:
        raise ValueError("a .mat file holds 2 GB; export the outputs alone (observations=False)")
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)
