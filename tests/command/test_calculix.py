"""The bar in an unmodified CalculiX, as it is bundled and with the usual mistakes in its deck."""

import re
import shutil
import tempfile

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.cli.commands.init import quoted
from tests.support.cli import invoke
from tests.support.executables import from_study

RANGE = (0, 50_000)
STAIRCASE = '{{ inputs | staircase("flux", separator=", ") }}'


@pytest.fixture
def bar(tmp_path):
    """The study that ``init`` writes; call it with changes to its deck."""
    if not shutil.which("ccx"):
        pytest.skip("needs CalculiX")
    assert invoke("init", "calculix", tmp_path).returncode == 0

    def changed(replacements=(), **settings):
        deck = (tmp_path / "bar.inp").read_text()
        for old, new in dict(replacements).items():
            assert old in deck
            deck = deck.replace(old, new)
        (tmp_path / "bar.inp").write_text(deck)
        return from_study(tmp_path, work_folder="runs", **settings)

    return changed


def test_the_bar_settles_where_radiation_balances_the_flux(bar):
    flux = 50_000
    far_end = (flux / (0.8 * 5.67e-8) + 300**4) ** 0.25
    expected = far_end + flux / 20 * np.array([0.04, 0.03, 0.02, 0.01, 0])
    run = bar().step(np.full(250, flux))
    np.testing.assert_allclose(run.observations[:, -1], expected, rtol=1e-3)
    assert run.outputs[0].tolist() == run.observations[-1].tolist()


def test_the_bar_passes_the_check_and_is_learned(bar):
    simulator = bar()
    assert oi.check(simulator, RANGE).findings == ()
    model = oi.learn(simulator, RANGE, horizon=40, budget=600, degree=2)
    flux = 25_000 * (1 - np.cos(np.arange(40) / 4))
    simulator.set_state()
    truth = simulator.step(flux).outputs
    assert np.abs(model.predict(flux).outputs - truth).max() < 0.02 * np.ptp(truth)


def test_a_long_number_keeps_its_exponent(bar):
    assert (bar().step([0, 8.723644367931629e-05, 0]).observations == 300).all()


def test_times_in_the_blocks_headers_are_interpolated(bar):
    flux = np.full(4, 40_000)
    fixed = bar().step(flux).observations
    unlabelled = {"observed_labels": [], "outputs": None, "output_labels": []}
    adaptive = {"DIRECT": "DELTMX=10."}
    result = {"file": "bar.dat", "has_start": False, "time_column": "time", "interpolate": True}
    by_place = bar(adaptive, observed=result | {"width": 10, "columns": [2, 10]}, **unlabelled)
    by_node = bar(observed=result | {"rows": [1, 81]}, **unlabelled)
    observed = by_node.step(flux).observations
    assert by_place.step(flux).observations.tolist() == observed.tolist()
    np.testing.assert_allclose(observed, fixed[[0, -1]], atol=5)


def test_increments_that_miss_an_input_are_named(bar):
    observed = {"file": "bar.dat", "block": "time {time}", "rows": [1, 81]}
    observed |= {"has_start": False, "interpolate": True}
    unlabelled = {"observed_labels": [], "outputs": None, "output_labels": []}
    simulator = bar({"DIRECT": "DELTMX=10."}, observed=observed, **unlabelled)
    pulse = 50_000 * (np.arange(16) == 8)
    assert (simulator.step(pulse).observations == 300).all()
    findings = {finding.code: finding for finding in oi.check(simulator, RANGE).findings}
    assert findings["split"].severity == "error"
    assert "from time 80 straight to 140" in findings["increments"].cause
    assert "*TIME POINTS" in findings["increments"].remedy


def test_chosen_increments_pass_the_check_if_they_stop_at_each_step(bar):
    stops = "*TIME POINTS, NAME=STEPS\n{{ times[1:] | table }}\n*STEP,"
    changes = {"DIRECT": "DELTMX=10.", "*STEP,": stops, "PRINT,": "PRINT, TIME POINTS=STEPS,"}
    assert oi.check(bar(changes), (0, 5000)).ok


def test_a_dropped_card_is_shown_or_fails_the_run(bar):
    result = oi.check(bar({"*RADIATE": "*RADIATION"}, fail_on=[]), RANGE)
    (finding,) = result.findings
    assert (finding.code, finding.severity) == ("solver-warning", "warning")
    assert "Card image: *RADIATION" in finding.cause
    with pytest.raises(oi.SimulatorError, match=r"fail_on matches .*\*RADIATION"):
        bar().step([1])


def test_simulate_shows_a_dropped_card_too(bar, tmp_path):
    bar({"*RADIATE": "*RADIATION"})
    study, inputs = tmp_path / "study.toml", tmp_path / "inputs.csv"
    study.write_text(re.sub(r"(?m)^fail_on = .*", "", study.read_text()))
    inputs.write_text("100\n200\n")
    assert "Card image: *RADIATION" in invoke("simulate", study, inputs).stderr


def test_an_early_input_is_mended_in_the_deck(bar):
    ramps = "{% for row in inputs %}\n{{ times[loop.index0] }}, {{ row[0] }}\n{% endfor %}"
    findings = oi.check(bar({STAIRCASE: ramps}), RANGE).findings
    (finding,) = (finding for finding in findings if finding.code == "early-input")
    assert finding.severity == "error"
    assert "In the deck, hold" in finding.remedy
    assert "staircase" in finding.remedy


def test_the_limit_on_increments_shows_over_the_studys_horizon(bar, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))  # where failed runs are kept
    simulator = bar({"INC=1000000": "INC=20"})
    short, long = invoke("check", tmp_path), invoke("check", tmp_path, "--horizon", "study")
    assert (short.returncode, long.returncode) == (0, 1)
    assert "--horizon study" in short.stderr
    assert "one of 200 steps fails" in long.stdout
    with pytest.raises(oi.SimulatorError, match=r"Its last words: \*ERROR.* increments") as caught:
        simulator.step(np.full(30, 1e4))
    whole = simulator.step(np.full(20, 1e4)).observations
    assert caught.value.completed.observations.tolist() == whole.tolist()


@pytest.mark.parametrize(
    ("path", "on_windows", "word"),
    [
        (r"C:\runs\bar\study.toml", True, r"C:\runs\bar\study.toml"),
        (r"my bar\out", True, r'"my bar\out"'),
        (r"R&D\out", True, r'"R&D\out"'),
        ("my bar/out", False, "'my bar/out'"),
    ],
)
def test_init_quotes_a_path_as_the_shell_needs(path, on_windows, word):
    assert quoted(path, on_windows) == word
