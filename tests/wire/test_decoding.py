"""The decoders, without sockets: nothing but a ``WireError`` may come out of them."""

from contextlib import suppress

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opinf_nonint as oi
from opinf_nonint.adapters.remote.service import Service
from opinf_nonint.protocol import validated
from opinf_nonint.protocol.wire.bodies import decode_trajectory, encode_trajectory
from opinf_nonint.protocol.wire.description import Limits, decode_info, encode_info
from opinf_nonint.protocol.wire.faults import WireError
from opinf_nonint.protocol.wire.headers import decode_reply, encode_failure, encode_header
from tests.support import wire_strategies as wire
from tests.support.golden_solver import GoldenSolver
from tests.support.wire_tools import check_reply, golden

INFO = GoldenSolver.info


def sized(r, p=0, s=0, **more):
    return oi.SimulatorInfo(n_observed=r, n_inputs=p, n_outputs=s, dt=1, **more)


@settings(max_examples=500)
@given(wire.requests() | st.lists(st.binary(), max_size=6))
def test_any_message_is_answered_and_a_refused_one_leaves_the_solver_alone(frames):
    solver = GoldenSolver()
    service = Service(validated(solver), lambda client: True)
    service.answer(b"client", [b"", encode_header(1, op="hello")])
    solver.state = before = (9.0, 9.0, 9.0, 9)
    reply = decode_reply([b"", *service.answer(b"client", frames)])
    if reply.status == "error" and reply.code != "diverged":
        assert reply.code in {"bad_request", "bad_version", "too_large", "out_of_step"}
        assert solver.state == before


@settings(max_examples=200)
@given(wire.damaged(encode_failure(3, "busy", "no")) | wire.values.map(msgpack.packb))
def test_a_damaged_reply_is_refused_or_well_typed(header):
    with suppress(WireError):
        assert type(decode_reply([b"", header]).id) is int


@settings(max_examples=200)
@given(
    wire.damaged(encode_info(INFO))
    | st.dictionaries(st.sampled_from(sorted(INFO.as_dict())), wire.values, max_size=2).map(
        lambda changes: msgpack.packb(msgpack.unpackb(encode_info(INFO)) | changes)
    )
)
def test_damaged_info_is_refused_or_valid(frame):
    with suppress(WireError):
        info = decode_info(frame)
        assert decode_info(encode_info(info)) == info


def test_info_keeps_the_order_of_parameters_and_ignores_unknown_keys():
    info = sized(2, 1, parameters={"z": 1, "a": 2}, observed_units=["K", "µm"], restart_only=True)
    fields = msgpack.unpackb(encode_info(info)) | {"mesh": {"cells": [1, 2]}}
    decoded = decode_info(msgpack.packb(fields))
    assert decoded == info
    assert list(decoded.parameters) == ["z", "a"]


def test_text_in_latin_1_is_not_fatal():
    frame = encode_info(sized(1, observed_units=["?C"])).replace(b"?C", b"\xb0C")
    assert decode_info(frame).observed_units == ("\ufffdC",)
    header = encode_failure(1, "solver", "900 ?C").replace(b"?C", b"\xb0C")
    assert decode_reply([b"", header]).message == "900 \ufffdC"


@given(
    st.integers(1, 4),
    st.integers(0, 3),
    st.integers(0, 4),
    st.sampled_from(["C", "F", "strided", "big-endian"]),
    st.integers(0, 7),
)
def test_results_survive_any_layout_and_alignment(r, s, steps, layout, offset):
    arrange = {
        "C": np.ascontiguousarray,
        "F": np.asfortranarray,
        "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
        "big-endian": lambda a: a.astype(">f8"),
    }[layout]
    parts = [np.random.default_rng(0).random((rows, steps + 1)) for rows in (r, s)]
    flags, body = encode_trajectory(oi.Trajectory(*map(arrange, parts)))
    header = encode_header(1, status="ok", **flags)
    body = [memoryview(bytearray(offset) + frame)[offset:] for frame in body]
    result = decode_trajectory(decode_reply([b"", header]), body, sized(r, 0, s), steps)
    for got, sent in zip((result.observations, result.outputs), parts, strict=True):
        np.testing.assert_array_equal(got, sent)
        assert got.flags.aligned and got.flags.writeable


@given(st.integers(1, 2**26), st.integers(0, 10**6), st.integers(0, 10**6))
def test_the_longest_run_fits_in_a_frame(r, p, s):
    limits = Limits.fitting(sized(r, p, s))
    assert limits.max_steps >= 1
    assert 8 * max(r, p, s) * (limits.max_steps + 1) <= limits.max_frame_bytes <= 2**30


def test_a_state_too_wide_for_the_wire_is_named():
    with pytest.raises(ValueError, match="observe fewer"):
        Limits.fitting(sized(2**26 + 1))


def test_any_error_message_fits_in_a_header():
    reply = decode_reply([b"", encode_failure(1, "solver", "\udc80" + "é" * 10**5)])
    assert reply.message == "?" + "é" * 8191


@pytest.mark.parametrize("name", ["conversation", "malformed"])
def test_the_golden_replies_are_read_as_they_say(name):
    for exchange in golden(name):
        frames = [bytes.fromhex(frame) for frame in exchange["reply"]]
        check_reply(exchange, msgpack.unpackb(frames[1]), frames[2:])
        reply, expect = decode_reply(frames), exchange["expect"]
        assert reply.id == expect["header"]["id"]
        if "info" in expect:
            assert decode_info(frames[2]) == INFO
        if "outputs" in expect:
            result = decode_trajectory(reply, frames[2:], INFO, len(expect["outputs"]) - 1)
            assert result.observations.T.tolist() == expect["observations"]
            assert result.outputs.T.tolist() == expect["outputs"]
