from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from opinf_nonint._resources import bundled_folder
from opinf_nonint.cli.messages import UsageError
from opinf_nonint.cli.study import bundled_names, read_study
from opinf_nonint.cli.study.schema import KINDS, LearnTable

V1 = Path(__file__).parents[1] / "data" / "study" / "v1"
BUNDLED = [
    *bundled_folder("simulators").glob("*/study.toml"),
    *bundled_folder("adapters").glob("starters/*/study.toml"),
]
STUDY = """version = 1
[simulator]
kind = "matrices"
path = "beam.mat"  # Träger
dt = 0.1
[learn]
input_range = [0, 1]
"""


def written(folder, text, encoding="utf-8"):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return folder / "study.toml"


@pytest.mark.parametrize("kind", KINDS)
def test_version_1_of_every_kind_opens(kind):
    assert read_study(V1 / f"{kind}.toml").simulator.kind == kind


def test_version_1_keeps_its_meaning():
    learn = read_study(V1 / "python.toml").learn
    assert (learn.budget, learn.input_range) == (50_000, [[0], [2]])
    assert learn.parameters == {"viscosity": [0.1, 1.0]}
    assert learn.training_inputs == [V1 / "numbers.csv"]


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.parent.name)
def test_every_bundled_study_parses(path):
    assert read_study(path).folder == path.parent


def test_the_reference_simulators_are_bundled():
    names = {"burgers", "chafee-infante", "convection-diffusion", "diffusion-reaction"}
    assert names <= set(bundled_names())


def test_the_learn_table_has_every_keyword_of_learn():
    from inspect import signature

    from opinf_nonint import learn

    of_the_run = {"simulator", "store", "executor", "workers", "progress"}
    assert set(signature(learn).parameters) - of_the_run == set(LearnTable.model_fields) - {"table"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_files_saved_on_windows_read_alike(tmp_path, encoding, line_end):
    clean = read_study(written(tmp_path, STUDY))
    assert read_study(written(tmp_path, STUDY.replace("\n", line_end), encoding)) == clean


def test_backslashes_in_single_quotes_separate_folders(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "new.csv").touch()
    study = read_study(written(tmp_path, STUDY + r"basis = 'data\new.csv'"))
    assert study.learn.basis == tmp_path / "data" / "new.csv"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (
            "input_range",
            "input_rnage",
            "learn.input_rnage is not a known key; did you mean 'input_",
        ),
        ("path =", "pth =", "simulator.pth is not a known key; did you mean 'path'?"),
        ("[learn]", "[lern]", "did you mean 'learn'?"),
        ("[learn]", "", "simulator.input_range is not a known key; it belongs in [learn]"),
        ("[0, 1]", "[0, 1]\ndt = 1", "it belongs in [simulator]"),
        ("[0, 1]", "[0, 1]\ntable.decimals = 1", "did you mean 'decimal'?"),
        ('"matrices"', '"matrix"', "did you mean 'matrices'?"),
        ('kind = "matrices"', "", "simulator.kind is missing"),
        ('path = "beam.mat"', "", "simulator.path is missing"),
        ("version = 1", "", "must begin with the line: version = 1"),
        ("version = 1", "version = 2\nnew_key = 1", "version 2, and this release reads version 1"),
        ("0.1", "-0.1", "simulator.dt must be greater than 0, not -0.1"),
        ("0.1", "nan", "simulator.dt must be a finite number"),
        ("0.1", '"0.1"', "simulator.dt must be a number, not '0.1'"),
        ("0.1", "0,1", "write decimals with a point"),
        ("0.1", "0.1\nobserved = 20", "a fraction in (0, 1] or a list of indices"),
        ("[0, 1]", "[0, 1, 2]", "learn.input_range must be [low, high]"),
        ("[0, 1]", "[0, 1]\nrank = 2.5", "learn.rank must be a whole number, not 2.5"),
        ("[0, 1]", "[0, 1]\nrank = true", "learn.rank must be a whole number, not True"),
        ("[0, 1]", '[0, 1]\nbasis = "none.npy"', "none.npy, which does not exist"),
        ('"beam.mat"', r'"C:\Users\me\beam.mat"', "write paths with /"),
        ('"beam.mat"', r'"models\beam.mat"', "write the path with /"),
        ('"beam.mat"', "“beam.mat”", "use straight quotes"),
        ('"beam.mat"', "beam.mat", "text needs quotes"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, old, new, expected):
    path = written(tmp_path, STUDY.replace(old, new))
    with pytest.raises(UsageError) as refusal:
        read_study(path)
    assert expected in str(refusal.value)
    assert str(refusal.value).startswith(str(path))


def test_a_misspelt_key_of_a_result_file_is_named(tmp_path):
    text = (V1 / "command.toml").read_text().replace("time_column", "time_colum")
    with pytest.raises(UsageError, match=r"observed\.time_colum .* 'time_column'"):
        read_study(written(tmp_path, text))


VALUES = [
    "1",
    "-1",
    "0.5",
    "inf",
    "true",
    '"x"',
    '""',
    "[]",
    "[1, 'a']",
    "[[1], []]",
    "{}",
    "{a = []}",
]


@given(kind=st.sampled_from(list(KINDS)), value=st.sampled_from(VALUES), data=st.data())
def test_any_value_of_any_key_is_taken_or_refused_by_name(tmp_path_factory, kind, value, data):
    table, fields = data.draw(st.sampled_from([("simulator", KINDS[kind]), ("learn", LearnTable)]))
    key = data.draw(st.sampled_from([key for key in fields.model_fields if key != "kind"]))
    text = f'version = 1\nsimulator.kind = "{kind}"\n{table}.{key} = {value}'
    try:
        study = read_study(written(tmp_path_factory.mktemp("study"), text))
    except UsageError as refusal:
        assert all(" simulator." in line or " learn." in line for line in str(refusal).split("\n"))
    else:
        assert key in getattr(study, table).model_fields_set
