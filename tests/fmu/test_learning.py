"""From the bundled study, or from a bare FMU, through the command line."""

import numpy as np

import opinf_nonint as oi
from opinf_nonint.adapters import from_fmu
from tests.support.cli import invoke, table

SMOOTH = 20 - 20 * np.cos(np.arange(500) / 25)


def test_the_rod_is_learned(rod, tmp_path):
    learned = invoke("learn", "fmu-rod", "--out", tmp_path)
    assert learned.returncode == 0, learned.stderr
    with from_fmu(rod(2), outputs=["mean"]) as simulator:
        truth = simulator.step(SMOOTH).outputs - 300
    predicted = oi.load(tmp_path / "model.npz").predict(SMOOTH).outputs - 300
    assert np.linalg.norm(predicted - truth) < 0.01 * np.linalg.norm(truth)


def test_a_bare_file_is_a_target(rod, tmp_path):
    np.save(tmp_path / "inputs.npy", SMOOTH)
    header, columns = table(invoke("simulate", rod(3), tmp_path / "inputs.npy"))
    assert header == ["time", "mean", "power"]
    np.testing.assert_array_equal(columns[2, 1:], SMOOTH)
