"""The paper's experiments on coarse meshes, at a tenth of their lags and lengths."""

import numpy as np
import pytest
from PIL import Image

import opinf_nonint as oi
from benchmarks.paper import appendix
from benchmarks.paper.__main__ import EXPERIMENTS, main
from benchmarks.paper.errors import output_error
from benchmarks.paper.models import Recipe, Refusal, truncated
from benchmarks.paper.results import Table
from benchmarks.paper.setups import Setup


@pytest.fixture(scope="module")
def setup():
    return Setup(ranks=(2, 3, 4), cells=(15, 4), side=8, nodes=32, shortening=10)


@pytest.fixture
def tables(setup, tmp_path):
    def run(name):
        result = EXPERIMENTS[name](setup)
        result.save(tmp_path / "figure.png")
        assert all(ax.lines and ax.get_legend() for ax in result.figure.axes)
        return [{name: np.array(row) for name, row in t.rows.items()} for t in result.tables]

    return run


def test_the_memory_decays(tables):
    (ratios,) = tables("decay")
    assert np.all((ratios["E"] > 0) & (ratios["E"] < 1))


def test_batch_recovers_the_operators_only_from_bursts_of_the_lags_length(tables):
    (errors,) = tables("recovery")
    assert errors["stagewise, designed"].max() < 1e-8
    assert errors["batch, chained 25 × 12"].max() < 1e-5
    assert errors["batch, chained 16 × 100"].min() > 1e-2


def test_within_the_lag_stagewise_has_the_projection_error(tables):
    for distance in tables("projection"):
        assert distance["stagewise, designed"].max() < 1e-12
        assert distance["batch, chained 16 × 25"].min() > 1e-9


def test_no_model_beats_the_projection_error(tables):
    for errors in tables("stagewise-batch"):
        floor = errors.pop("projection error")
        assert np.all(np.nanmin(list(errors.values()), axis=0) > floor)


def test_a_longer_memory_gives_a_better_output(tables):
    none, short, long = tables("outputs")[1].values()
    assert np.all((long < short) & (short < none))


def test_longer_bursts_help_batch_at_training_and_test_parameters(tables):
    training, test, *_ = tables("diffusion-reaction")
    for errors in (training, test):
        stagewise, batch, floor = errors.values()
        assert np.all((floor < batch) & (batch < stagewise / 2))
    assert not np.array_equal(training["projection error"], test["projection error"])


def test_chafee_infante_needs_memory_unless_it_is_fully_observed(tables):
    _, partly, fully = tables("chafee-infante")
    assert fully["no memory"][0] < 0.1 < 0.5 < partly["no memory"].min()


def test_truncation_is_stagewise_inference_at_a_shorter_lag(setup):
    case = setup.convection_diffusion
    cut, fitted = truncated(case.stagewise(0.4, 3), 4), case.learn(0.4, 3, Recipe("stagewise", 4))
    assert output_error(cut, case.tests[0]) == pytest.approx(output_error(fitted, case.tests[0]))


def test_a_refusal_and_a_divergence_are_shown_as_such(setup):
    case = setup.convection_diffusion
    refused = case.learn(0.4, 3, Recipe("stagewise", 4, "chained", 5, 6))
    unstable = oi.ReducedModel.from_operators({1: [[2.0]]}, np.ones((1, 5)), [[1.0]])
    row = [output_error(model, case.tests[0]) for model in (refused, unstable)]
    assert row == [Refusal("rank-deficient"), np.inf]
    assert "| refused: rank-deficient | diverged |" in str(Table("", [0.2, 0.4], {"": row}))


def test_memory_never_loses_on_two_states_but_can_on_ten():
    def least(*example):
        return min(appendix.gain(appendix.seeded(*example, seed)).min() for seed in range(3))

    assert least(2, 1, 0.5) > -1e-12
    assert least(10, 2, 0.3) < -1e-3


def test_the_command_reads_the_authors_format_and_draws(tmp_path, capsys):
    rng = np.random.default_rng(0)
    root, basis = rng.uniform(-0.2, 0.2, (10, 10)), np.linalg.qr(rng.normal(size=(3, 2)))[0]
    starts = rng.normal(size=(2, 7))
    np.savez(tmp_path / appendix.FILE, A=root @ root.T, V=basis, xInitTestQSpace=starts)
    main(["appendix", "--out", str(tmp_path / "out"), "--data", str(tmp_path)])
    (line,) = [line for line in capsys.readouterr().out.splitlines() if "authors" in line]
    assert line.split(" | ")[3] == "7"
    with Image.open(tmp_path / "out" / "appendix.png") as image:
        assert len(image.getcolors()) > 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["decai"], "no experiment 'decai'"), (["--data", "nowhere"], f"no {appendix.FILE}")],
)
def test_the_command_names_a_wrong_argument(arguments, message, capsys):
    with pytest.raises(SystemExit):
        main(arguments)
    assert message in capsys.readouterr().err
