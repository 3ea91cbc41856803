"""The diode ladder in an unmodified ngspice, and the two starters that need no compiler."""

import shutil

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import opinf_nonint as oi
from opinf_nonint._resources import bundled_folder
from tests.support.cli import invoke, table
from tests.support.contract import check_contract
from tests.support.executables import from_study


@pytest.fixture
def ladder():
    if not shutil.which("ngspice"):
        pytest.skip("needs ngspice")
    return from_study(bundled_folder("simulators") / "diode-ladder")


def test_the_ladder_keeps_the_contract(ladder):
    check_contract(lambda: ladder, (0, 1.5), rtol=1e-5)


def test_the_ladder_follows_the_circuit_equations(ladder):
    def rates(_, v, source):
        padded = np.concatenate([[source], v, v[-1:]])
        return (np.diff(padded, 2) / 1e3 - 2e-6 * np.expm1(v / (8 * 0.025865))) / 100e-9

    inputs = np.repeat([1.5, 0.2, 0.9], 10)
    states = [np.zeros(16)]
    for source in inputs:
        states.append(
            solve_ivp(
                rates, (0, 1e-4), states[-1], args=[source], max_step=1e-5, first_step=1e-6
            ).y[:, -1]
        )
    expected = np.transpose(states)[::3]
    np.testing.assert_allclose(ladder.step(inputs).observations, expected, rtol=0, atol=5e-3)


def test_the_ladder_is_learned_to_one_percent(ladder):
    model = oi.learn(ladder, (0, 1.5), horizon=1000, budget=20_000)
    steps = np.arange(1000)
    smooth = 0.75 * (1 - np.cos(2 * np.pi * steps / 170)) * (0.7 + 0.3 * np.sin(steps / 90))
    ladder.set_state()
    truth = ladder.step(smooth).outputs
    assert np.linalg.norm(model.predict(smooth).outputs - truth) < 0.01 * np.linalg.norm(truth)


def test_the_command_starter_keeps_the_contract():
    check_contract(lambda: from_study(bundled_folder("adapters") / "starters/command"), rtol=1e-11)


@pytest.mark.parametrize("kind", ["python", "command"])
def test_a_starter_is_learned_untouched(tmp_path, kind):
    study, inputs = tmp_path / "my rod" / "study.toml", tmp_path / "inputs.csv"
    np.savetxt(inputs, 1 - np.cos(np.arange(500) / 30))
    assert invoke("init", kind, study.parent).returncode == 0
    learned = invoke("learn", study, "--out", tmp_path / "out")
    assert learned.returncode == 0, learned.stderr
    predicted = table(invoke("predict", tmp_path / "out/model.npz", inputs))[1][1] - 300
    truth = table(invoke("simulate", study, inputs))[1][1] - 300
    assert np.linalg.norm(predicted - truth) < 0.01 * np.linalg.norm(truth)
