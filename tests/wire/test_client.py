"""The client against a real server: sizes, chunks, threads and a faulty network."""

import copy
import multiprocessing
import queue
import tempfile
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.adapters.remote.endpoints import parse_endpoint
from opinf_nonint.adapters.remote.history import InputHistory
from opinf_nonint.adapters.remote.session import Session
from opinf_nonint.protocol import SimulatorBusyError, SimulatorLostError, SimulatorTimeoutError
from tests.support.contract import check_contract
from tests.support.golden_solver import GoldenSolver
from tests.support.wire_suite import INPUTS, assert_golden
from tests.support.wire_tools import PATIENCE, RawClient, doubles


class Counter:
    """Each component grows by 1 plus the inputs. ``before_step`` lets a test interfere."""

    def __init__(self, r=3, p=1, **info):
        self.info = oi.SimulatorInfo(n_observed=r, n_inputs=p, n_outputs=0, dt=1, **info)
        self.bursts = []
        self.before_step = lambda: None

    def set_state(self, observed=None, parameters=None):
        self.state = np.arange(float(self.info.n_observed)) if observed is None else observed

    def step(self, inputs):
        self.bursts.append(inputs.shape[1])
        self.before_step()
        states = self.state[:, None] + np.append(0, np.cumsum(1 + inputs.sum(axis=0)))
        self.state = states[:, -1]
        return oi.Trajectory(states, None)


def counted(r, steps):
    return np.add.outer(np.arange(r), np.arange(steps + 1))


def test_the_contract_holds_over_tcp(stage):
    endpoint = stage.serve(GoldenSolver())
    check_contract(lambda: oi.connect(endpoint), parameters={"gain": 2})


def test_a_long_burst_travels_in_bounded_chunks(stage):
    solver = Counter(r=2**16, p=0)
    result = stage.connect(stage.serve(solver)).step(np.empty((0, 70)))
    assert solver.bursts == [31, 31, 8]
    np.testing.assert_array_equal(result.observations, counted(2**16, 70))
    assert result.outputs.shape == (0, 71)


def test_a_million_labelled_components(stage):
    labels = [f"T{i}" for i in range(10**6)]
    solver = Counter(r=10**6, observed_labels=labels, observed_units=["K"] * 10**6)
    client = stage.connect(stage.serve(solver))
    assert client.info == solver.info
    client.set_state(np.ones(10**6))
    assert (client.step([1, 1]).observations == [1, 3, 5]).all()


def test_results_are_the_callers_own(stage):
    client = stage.connect(stage.serve(Counter()))
    first = client.step([0, 0]).observations
    first += 100
    assert client.step([0]).observations[0].tolist() == [2, 3]
    np.testing.assert_array_equal(first, 100 + counted(3, 2))


@pytest.mark.parametrize("kind", [SimulatorLostError, SimulatorTimeoutError])
def test_the_kind_of_a_served_adapters_failure_is_kept(stage, kind):
    def fail():
        raise kind("the executable failed")

    solver = Counter()
    solver.before_step = fail
    with pytest.raises(kind, match="the executable failed"):
        stage.connect(stage.serve(solver)).step([0])
    assert solver.bursts == [1]


def test_a_failure_of_set_state_shows_at_the_step(stage):
    solver = Counter()
    solver.set_state = lambda *_: 1 / 0
    with pytest.raises(oi.SimulatorError, match="in set_state: ZeroDivisionError"):
        stage.connect(stage.serve(solver)).step([0])


def test_a_reply_lost_in_the_network_does_not_apply_the_step_twice(stage):
    solver = Counter()
    relay = stage.relay(stage.serve(solver))
    client = stage.connect(relay.endpoint)
    client.step(np.zeros(4))
    solver.before_step = lambda: len(solver.bursts) == 2 and relay.cut()
    np.testing.assert_array_equal(client.step(np.zeros(3)).observations, counted(3, 7)[:, 4:])
    assert solver.bursts == [4, 3, 4, 3]


def test_a_link_too_slow_for_a_chunk_between_heartbeats_still_works(stage):
    relay = stage.relay(stage.serve(Counter(r=1000)), bytes_per_second=5e5)
    result = stage.connect(relay.endpoint).step(np.zeros(220))
    np.testing.assert_array_equal(result.observations, counted(1000, 220))


def test_a_server_that_is_computing_is_reported_busy(stage):
    solver, entered, release = Counter(), threading.Event(), threading.Event()
    solver.before_step = lambda: (entered.set(), release.wait(PATIENCE))
    endpoint = stage.serve(solver)
    with ThreadPoolExecutor(1) as pool:
        burst = pool.submit(stage.connect(endpoint).step, [0, 0])
        entered.wait(PATIENCE)
        with pytest.raises(SimulatorBusyError, match="computing for another client"):
            oi.connect(endpoint, timeout=1)
        release.set()
    np.testing.assert_array_equal(burst.result().observations, counted(3, 2))


def test_close_ends_a_wait_on_another_thread(stage):
    solver, entered, release = Counter(), threading.Event(), threading.Event()
    solver.before_step = lambda: (entered.set(), release.wait(PATIENCE))
    client = stage.connect(stage.serve(solver))
    stage.callback(release.set)
    with ThreadPoolExecutor(1) as pool:
        burst = pool.submit(client.step, [0])
        entered.wait(PATIENCE)
        client.close()
    for call in (burst.result, lambda: client.step([0])):
        with pytest.raises(oi.SimulatorError, match="is closed"):
            call()


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_or_a_copy_is_refused_and_does_no_harm(stage):
    client = stage.connect(stage.serve(GoldenSolver()))

    def use():
        with pytest.raises(oi.SimulatorError, match="parent process"):
            client.step(INPUTS)
        client.close()

    child = multiprocessing.get_context("fork").Process(target=use, daemon=True)
    child.start()
    child.join(PATIENCE)
    assert child.exitcode == 0
    with pytest.raises(TypeError, match="pass a function"):
        copy.deepcopy(client)
    assert_golden(client.step(INPUTS), INPUTS)


def test_a_client_that_is_forgotten_frees_the_server(stage):
    endpoint = stage.serve(GoldenSolver())
    for _ in range(2):
        assert_golden(oi.connect(endpoint).step(INPUTS), INPUTS)


def test_a_reply_sent_just_before_the_server_ends_arrives():
    for _ in range(40):
        ready = queue.SimpleQueue()
        with tempfile.TemporaryDirectory(dir="/tmp") as folder, ThreadPoolExecutor(1) as pool:
            pool.submit(oi.serve, GoldenSolver(), f"ipc://{folder}/socket", on_ready=ready.put)
            session = Session(parse_endpoint(ready.get(timeout=PATIENCE), binding=False), {})
            session.open(PATIENCE, PATIENCE)
            assert session.request(PATIENCE, [], op="stop")[0].status == "ok"
            session.close()


def test_a_long_history_leaves_memory():
    history, rows = InputHistory(2), np.arange(2.0**17).reshape(-1, 2)
    tracemalloc.start()
    for megabyte in range(40):
        history.write(megabyte * len(rows), rows + megabyte)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * 2**20
    chunks = history.chunks(40 * len(rows), len(rows))
    assert [(chunk - rows).mean() for chunk in chunks] == list(range(40))
    history.close()


@pytest.mark.parametrize("size", [3, 2**16], ids=["one request", "chunks"])
def test_the_steps_before_a_stop_arrive_with_the_error(stage, size):
    def step(x, u):
        assert u[0] < 1, "too strong"
        return x + 1

    solver = oi.adapters.from_step(step, np.arange(size), dt=1, n_inputs=1, output=np.min)
    client = stage.connect(stage.serve(solver))
    client.step([0, 0])
    for steps in (40, 0):
        with pytest.raises(oi.SimulatorError, match="too strong") as caught:
            client.step([0] * steps + [1, 0])
        completed = caught.value.completed
        np.testing.assert_array_equal(completed.observations, 2 + counted(size, steps))
        np.testing.assert_array_equal(completed.outputs, 2 + counted(1, steps))


def test_a_client_that_does_not_ask_gets_no_steps_with_an_error(stage):
    solver = oi.adapters.from_step(lambda x, u: x + 1 / float(u[0]), 1, dt=1, n_inputs=1)
    with RawClient(stage.serve(solver)) as client:
        client.take_lease()
        header, body = client.ask(b"", b"", doubles(1, 0), op="run", reset=True, at=0, steps=2)
    assert (header["code"], "completed" in header, body) == ("solver", False, [])
