import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import mmwrite, savemat

from opinf_nonint.cli import flags
from opinf_nonint.cli.messages import UsageError
from opinf_nonint.cli.options import SimulatorFlags
from opinf_nonint.cli.study import resolve_study, with_learn_flags
from tests.support.cli import invoke, refusal, table

STUDY = """version = 1
[simulator]
kind = "python"
factory = "../rod.py:Rod"
options = { size = 4, dt = 0.5 }
[learn]
input_range = [0, 1]
tolerance = 0.1
budget = 500
parameters = { gain = 2 }
"""


@pytest.fixture
def study(folder):
    (folder / "case").mkdir()
    (folder / "case" / "study.toml").write_text(STUDY)
    return folder / "case"


@pytest.mark.parametrize("target", ["case", "case/study.toml"])
def test_a_study_gives_the_options_and_parameters(study, target):
    header, values = table(invoke("simulate", target, "u.csv", "--components", "all"))
    assert header == ["time", "T0", "T1"]
    assert values[:, 1].tolist() == [0.5, 2, 0]


def test_flags_override_the_study(study):
    overrides = ["--dt", "2", "--option", "size=6", "--parameter", "gain=3"]
    _, values = table(invoke("simulate", study, "u.csv", "--components", "all", *overrides))
    assert values[:, 1].tolist() == [2, 3, 0, 0]


def test_learning_flags_keep_the_rest_of_the_study(study):
    plain = resolve_study([str(study)], SimulatorFlags())
    changed = with_learn_flags(plain, rank=2, seed=0, budget=None, parameters={"a": [1, 2]})
    assert changed.learn.given() == {
        "input_range": [0, 1],
        "rank": 2,
        "seed": 0,
        "budget": 500,
        "parameters": {"gain": 2, "a": [1, 2]},
    }


@pytest.mark.parametrize("target", ["system.npz", "system.mat", "set", "set/A.mtx"])
def test_matrix_files_are_targets(folder, target):
    matrices = {"A": np.diag([0.5, 0.25]), "B": np.ones((2, 1))}
    np.savez("system.npz", **matrices)
    savemat("system.mat", matrices)
    (folder / "set").mkdir()
    for name, matrix in matrices.items():
        mmwrite(f"set/{name}.mtx", matrix)
    options = ["--dt", "1", "--observed", "1", "--option", "continuous=false"]
    header, values = table(invoke("simulate", target, "u.csv", *options))
    assert (header, values[1, :3].tolist()) == (["time", "x0"], [0, 1, 0.75])


def test_an_output_folder_does_not_hide_a_bundled_name(folder):
    (folder / "burgers").mkdir()
    assert resolve_study(["burgers"], SimulatorFlags()).simulator.factory.endswith(":burgers")


def test_a_factory_imports_its_neighbours_and_may_be_a_simulator(folder):
    (folder / "deep").mkdir()
    (folder / "deep" / "neighbour_of_json.py").write_text((folder / "rod.py").read_text())
    (folder / "deep" / "json.py").write_text("from neighbour_of_json import Rod\nsolver = Rod()")
    assert table(invoke("simulate", "deep/json.py:solver", "u.csv"))[0] == ["time", "tip"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["chafee_infante"], "did you mean 'chafee-infante'?"),
        (["beam.mat"], "beam.mat: no such file"),
        (["localhost:5555"], "tcp://localhost:5555"),
        (["u.csv"], "is not a study"),
        (["."], "holds no study.toml"),
        (["rod.py"], "the names are: Rod"),
        (["rod.py:rood"], "did you mean 'Rod'?"),
        (["rod.py:HERE"], "neither a simulator nor a function"),
        (["none.py:make"], "none.py: no such file"),
        (["rod.py:Rod", "--option", "sise=4"], "has no option 'sise'; did you mean 'size'?"),
        (["rod.py:Rod", "--insecure"], "--insecure does not apply"),
        (["tcp://127.0.0.1:1", "--dt", "1"], "--dt does not apply"),
        (["tcp://127.0.0.1:1", "--option", "timout=1"], "did you mean 'timeout'?"),
        (["tcp://127.0.0.1:1", "--workers", "2"], "start several servers"),
        (["rod.py:Rod", "--input-range", "0", "1"], "--input-range 0:10"),
        (["rod.py:Rod", "--input-range", "0,1"], "takes LOW:HIGH"),
        (["rod.py:Rod", "--parameter", "gain=1,5"], "three or more values"),
        (["rod.py:Rod", "--rank", "0"], "--rank must be greater than or equal to 1"),
        (["rod.py:Rod", "--method", "best"], "'auto', 'stagewise' or 'batch'"),
        (["rod.py:Rod"], "give --input-range LOW:HIGH"),
    ],
)
def test_a_bad_request_is_refused_with_its_remedy(folder, arguments, expected):
    assert expected in refusal(invoke("learn", *arguments, "--out", "out"), 2)


def test_a_failing_factory_is_shown_at_its_line(folder):
    (folder / "broken.py").write_text("def make():\n    return {}['mesh']\n")
    message = refusal(invoke("check", "broken.py:make"), 1)
    assert "KeyError: 'mesh'" in message
    assert "broken.py, line 2: return {}['mesh']" in message


def test_a_package_beside_the_study_needs_no_installing(study):
    (study / "beside_the_study").mkdir()
    (study / "beside_the_study" / "rod.py").write_text((study.parent / "rod.py").read_text())
    (study / "study.toml").write_text(STUDY.replace("../rod.py", "beside_the_study.rod"))
    assert table(invoke("simulate", study, "u.csv"))[0] == ["time", "tip"]


def test_a_solver_that_exits_is_not_taken_for_success(folder):
    (folder / "quitter.py").write_text("import sys\ndef make():\n    sys.exit(0)\n")
    assert "quitter.py, line 3" in refusal(invoke("simulate", "quitter.py:make", "u.csv"), 1)


def test_a_failing_build_shows_its_output(folder):
    (folder / "study.toml").write_text(
        'version = 1\n[simulator]\nkind = "launch"\ncommand = ["solver"]\n'
        """build = [["{python}", "-c", "raise SystemExit('no ' + 'compiler')"]]"""
    )
    assert "no compiler" in refusal(invoke("check", "."), 1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("0.2", 0.2), ("25%", 0.25), ("1", [1]), ("0, 3:5", [0, 3, 4]), ("T1,v", ["T1", "v"])],
)
def test_observed_has_three_forms(text, expected):
    assert flags.observed(text) == expected


FINITE = st.floats(allow_nan=False, allow_infinity=False)


@given(st.lists(st.tuples(FINITE, FINITE), min_size=2, max_size=4))
def test_a_range_for_each_input_becomes_lows_and_highs(pairs):
    low, high = flags.input_range([f"{a!r}:{b!r}" for a, b in pairs])
    assert list(zip(low, high, strict=True)) == pairs


@given(st.text("0123456789:,=.e-a %", max_size=8))
def test_any_text_is_parsed_or_refused(text):
    try:
        rows = flags.components(text, ["a", "e"], 2)
    except UsageError as error:
        assert "--components" in str(error) or "is empty" in str(error)
    else:
        assert rows and set(rows) <= {0, 1}
