"""What the client sends, and how it takes a server that misbehaves."""

import msgpack
import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.protocol import SimulatorLostError, SimulatorTimeoutError
from tests.support.wire_tools import doubles

INFO = {"n_observed": 1, "n_inputs": 1, "n_outputs": 0, "dt": 1.0}


def ok(request, **fields):
    return {"v": 1, "id": request["id"], "status": "ok"} | fields


def answering(run, info=INFO):
    def answer(request, body):
        if request["op"] == "run":
            return run(request, body)
        return [(ok(request, max_steps=4, max_frame_bytes=2**16), msgpack.packb(info))]

    return answer


def test_a_reset_rides_with_its_burst_and_chunks_keep_to_the_servers_limit(stage):
    seen = []

    def run(request, body):
        seen.append((request["reset"], request["at"], request["steps"], body[0]))
        return [(ok(request, news="ignored"), bytes(8 * request["steps"] + 8), b"")]

    client = stage.connect(stage.script(answering(run)))
    client.set_state([7])
    client.step(np.zeros(3))
    assert seen == [(True, 0, 3, doubles(7))]
    client.step(np.zeros(6))
    assert seen[1:] == [(False, 3, 4, b""), (False, 7, 2, b"")]


def test_probes_and_replies_to_other_requests_are_passed_over(stage):
    def run(request, body):
        return [
            ({"v": 1, "id": 0, "status": "probe"},),
            (ok(request, id=request["id"] - 1), doubles(6, 6), b""),
            (ok(request), doubles(1, 2), b""),
        ]

    assert stage.connect(stage.script(answering(run))).step([0]).observations.tolist() == [[1, 2]]


@pytest.mark.parametrize(
    ("reply", "text"),
    [
        (lambda r: (b"\xc1",), "broke the wire protocol"),
        (lambda r: (ok(r, v=2),), "version 2"),
        (lambda r: (ok(r),), "0 body frames"),
        (lambda r: (ok(r), doubles(1), b""), "observations frame has 8 bytes, not 16"),
        (lambda r: (ok(r, status="error", code="new", message="out of licences"),), "licences"),
    ],
)
def test_a_bad_reply_is_a_plain_simulator_error(stage, reply, text):
    client = stage.connect(stage.script(answering(lambda request, _: [reply(request)])))
    with pytest.raises(oi.SimulatorError, match=text) as failure:
        client.step([0])
    assert failure.type is oi.SimulatorError


@pytest.mark.parametrize(
    ("fields", "body"),
    [({}, []), ({"completed": 1}, [doubles(1), b""]), ({"completed": 2}, [doubles(1, 2, 3), b""])],
    ids=["none", "too few", "more than were asked for"],
)
def test_an_error_without_usable_steps_keeps_its_words(stage, fields, body):
    def run(request, _):
        return [(ok(request, status="error", code="solver", message="cut-off", **fields), *body)]

    with pytest.raises(oi.SimulatorError, match="cut-off") as failure:
        stage.connect(stage.script(answering(run))).step([0])
    assert failure.value.completed is None


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"dt": 0.0}, "dt must be positive"),
        ({"n_inputs": "1"}, "n_inputs"),
        ({"parameters": [["mu", 1.0], ["mu", 2.0]]}, "same name"),
    ],
)
def test_bad_info_is_named(stage, change, text):
    with pytest.raises(oi.SimulatorError, match=text):
        oi.connect(stage.script(answering(None, INFO | change)))


def test_a_server_that_forgot_the_lease_is_greeted_again(stage):
    refusals = [{"status": "error", "code": "no_lease", "message": "who?"}]

    def run(request, body):
        return [(ok(request, **refusals.pop()),) if refusals else (ok(request), doubles(1, 2), b"")]

    assert stage.connect(stage.script(answering(run))).step([0]).observations.tolist() == [[1, 2]]


def test_silence_ends_at_the_deadline(stage):
    endpoint = stage.script(answering(lambda *_: []))
    with oi.connect(endpoint, 0.2, startup_timeout=60) as client:  # noqa: SIM117
        with pytest.raises(SimulatorTimeoutError, match="raise the timeout"):
            client.step([0])


def test_another_solver_at_the_same_endpoint_is_refused(stage):
    info = dict(INFO)
    relay = stage.relay(stage.script(answering(lambda *_: [], info)))
    client = stage.connect(relay.endpoint)
    info["dt"] = 2.0
    relay.cut()
    with pytest.raises(oi.SimulatorError, match="another solver"):
        client.step([0])


def test_a_request_that_always_breaks_the_connection_is_tried_twice_only(stage):
    attempts = []
    relay = stage.relay(stage.script(answering(lambda *_: attempts.append(relay.cut()) or [])))
    with pytest.raises(SimulatorLostError):
        stage.connect(relay.endpoint).step([0])
    assert len(attempts) == 2
