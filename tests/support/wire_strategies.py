"""Hypothesis strategies for requests to the golden solver that are nearly right."""

import msgpack
from hypothesis import strategies as st

from tests.support.wire_tools import doubles

scalars = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-2, 4),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(),
    st.text(max_size=8),
    st.binary(max_size=8),
    st.sampled_from(["hello", "run"]),
)
values = st.recursive(scalars, lambda v: st.lists(v) | st.dictionaries(st.text(), v), max_leaves=4)


@st.composite
def damaged(draw, data):
    """``data`` with a few bytes replaced, inserted or cut."""
    start = draw(st.integers(0, len(data)))
    end = draw(st.integers(start, min(start + 3, len(data))) | st.just(len(data)))
    return data[:start] + draw(st.binary(max_size=4)) + data[end:]


@st.composite
def requests(draw):
    """A valid run with up to three faults. Its ``delay`` stays 0, and it never becomes a stop."""
    header = {"v": 1, "id": 1, "op": "run", "reset": True, "at": 0, "steps": 2}
    body = [doubles(1, 2), doubles(1, 0), doubles(1, 2, 3, 4)]
    faults = draw(st.sets(st.sampled_from(["key", "value", "bytes", "body", "frames"]), max_size=3))
    if "key" in faults:
        del header[draw(st.sampled_from(sorted(header)))]
    if "value" in faults:
        header[draw(st.sampled_from([*sorted(header), "extra"]))] = draw(scalars | values)
    packed = msgpack.packb(header)
    if "bytes" in faults:
        packed = draw(damaged(packed) | st.binary(max_size=40))
    if "body" in faults:
        index = draw(st.sampled_from([0, 2]))
        body[index] = draw(damaged(body[index]))
    frames = [b"", packed, *body]
    if "frames" in faults:
        index = draw(st.integers(0, 4))
        frames[index : index + 1] = draw(st.lists(st.binary(max_size=8), max_size=2))
    return frames
