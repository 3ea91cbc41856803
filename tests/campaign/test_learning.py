"""Kills, workers and refits, through ``learn``."""

import signal
import subprocess
import sys

import numpy as np
import pytest

import opinf_nonint as oi
from tests.support.campaign import ROOT, Rod

pytestmark = pytest.mark.filterwarnings("ignore::opinf_nonint.AccuracyWarning")

AUTO = {"input_range": (0, 1), "horizon": 60, "budget": 3000}
STAGEWISE = {
    "input_range": (0, 1),
    "horizon": 60,
    "method": "stagewise",
    "degree": 1,
    "rank": 4,
    "lag": 5,
}

_DOOMED = """
import itertools, os, sys
import opinf_nonint as oi
from tests.support.campaign import Rod

calls = itertools.count()
def on_step(inputs):
    if inputs.shape[1] > 24 and next(calls) == 2:
        os.kill(os.getpid(), 9)
oi.learn(Rod(200, on_step=on_step), store=sys.argv[1], **{options})
"""


def same(first, second):
    inputs = np.random.default_rng(0).random((2, 60))
    return np.array_equal(first.predict(inputs).observations, second.predict(inputs).observations)


def records(folder):
    return {(path.name, path.stat().st_mtime_ns) for path in folder.glob("bursts/*.npz")}


def test_a_run_killed_twice_loses_no_burst_and_gives_the_same_model(tmp_path):
    kept = set()
    for _ in range(2):
        command = [sys.executable, "-c", _DOOMED.format(options=AUTO), tmp_path]
        assert subprocess.run(command, cwd=ROOT).returncode == -signal.SIGKILL
        assert records(tmp_path) > kept
        kept = records(tmp_path)
    resumed, whole = oi.learn(Rod(200), store=tmp_path, **AUTO), oi.learn(Rod(200), **AUTO)
    assert records(tmp_path) > kept
    assert same(resumed, whole)
    assert resumed.report.simulator_steps == whole.report.simulator_steps


@pytest.mark.parametrize("options", [AUTO, STAGEWISE], ids=["auto", "stagewise"])
def test_workers_give_the_same_model(options):
    assert same(oi.learn([Rod(200), Rod(200)], **options), oi.learn(Rod(200), **options))


def test_a_refit_with_another_regularization_takes_no_new_burst(tmp_path):
    first = oi.learn(Rod(200), store=tmp_path, **STAGEWISE)
    kept = records(tmp_path)
    second = oi.learn(Rod(200), store=tmp_path, regularization=1e-3, **STAGEWISE)
    assert records(tmp_path) == kept
    assert not same(first, second)
