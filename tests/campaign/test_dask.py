"""A real Dask scheduler, with worker processes on loopback."""

import socket
import sys
from functools import partial

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.sampling import connect_scheduler
from tests.support.campaign import Rod, events, is_running, kill_once, survey

distributed = pytest.importorskip("distributed", reason="needs Dask's distributed")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        yield cluster


def test_a_client_is_an_executor_and_its_instances_are_closed(cluster, tmp_path):
    diary = tmp_path / "diary"
    with distributed.Client(cluster, set_as_default=False) as client:
        assert np.array_equal(survey(lambda: Rod(diary=diary), executor=client), survey(Rod()))
    assert len(set(events(diary, "built"))) == 2
    assert sorted(events(diary, "closed")) == sorted(events(diary, "built"))


def test_a_worker_killed_mid_campaign_changes_nothing(cluster, tmp_path):
    diary, crash = tmp_path / "diary", partial(kill_once, tmp_path / "killed", 30)
    with connect_scheduler(cluster.scheduler_address) as executor:
        factory = partial(Rod, 300, diary=diary, on_step=crash)
        result = survey(factory, executor=executor, store=tmp_path / "store")
    assert not all(map(is_running, events(diary, "built")))
    assert np.array_equal(result, survey(Rod(300)))


def test_a_solvers_error_reaches_the_driver(cluster):
    with (
        connect_scheduler(cluster.scheduler_address) as executor,
        pytest.raises(oi.SimulatorError, match="ZeroDivisionError"),
    ):
        survey(lambda: Rod(on_step=lambda inputs: 1 / 0), executor=executor)


def test_an_absent_scheduler_is_explained():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with (
            pytest.raises(oi.SimulatorError, match="no Dask scheduler"),
            connect_scheduler(address, timeout=0.5),
        ):
            pass


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with (
        pytest.raises(oi.OpinfError, match="cluster extra: pip install distributed"),
        connect_scheduler("unused"),
    ):
        pass
