"""What is written is complete, exact, harmless in a spreadsheet, and reads back."""

import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opinf_nonint.cli.tables import TableError, read_table, write_chunks

VALUES = np.random.default_rng(0).normal(size=(3, 7)) * np.logspace(-300, 300, 7)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt", ".npy", ".mat"])
@pytest.mark.parametrize(
    "labels", [["T", "=a, b", 'é "c"'], ["time", "1", "2"], ["x", "x", "X"], ["0.5", "1", "-2"]]
)
def test_reads_back_exactly(tmp_path, suffix, labels):
    path = tmp_path / f"out{suffix}"
    write_chunks(path, [VALUES[:, :3], VALUES[:, 3:3], VALUES[:, 3:]], labels, dt=1 / 3)
    np.testing.assert_array_equal(read_table(path, labels, dt=1 / 3), VALUES)
    assert list(tmp_path.iterdir()) == [path]
    if suffix == ".npy":
        np.testing.assert_array_equal(np.load(path), VALUES)
    else:
        with pytest.raises(TableError, match="dt = "):
            read_table(path, labels, dt=0.3)


def test_standard_output(capsys):
    write_chunks(None, [np.array([[0.1, 2, 3, 1e-20]])], ["y"], dt=0.1)
    assert capsys.readouterr().out == "time,y\n0,0.1\n0.1,2.0\n0.2,3.0\n0.3,1e-20\n"


@settings(max_examples=200)
@given(st.lists(st.text("=+-@ \t\r\n,;\"'a1#é", min_size=1, max_size=5), min_size=3, max_size=3))
def test_no_label_becomes_a_formula_and_each_reads_back(tmp_path_factory, labels):
    path = tmp_path_factory.getbasetemp() / "labels.csv"
    labels = [label + end for label, end in zip(labels, "xyz", strict=True)]
    write_chunks(path, [VALUES], labels, dt=1)
    for separator in ",;\t":
        header = next(csv.reader(io.StringIO(path.read_text("utf-8")), delimiter=separator))
        assert not [cell for cell in header if cell.lstrip().startswith(tuple("=+-@"))]
    np.testing.assert_array_equal(read_table(path, labels[::-1], dt=1), VALUES[::-1])


@pytest.mark.parametrize("suffix", [".csv", ".npy", ".mat"])
def test_a_failure_leaves_the_old_file(tmp_path, suffix):
    def chunks():
        yield VALUES
        raise KeyboardInterrupt

    path = tmp_path / f"out{suffix}"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_chunks(path, chunks(), ["a", "b", "c"], dt=1)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_suffix_is_never_a_lie(tmp_path):
    with pytest.raises(TableError, match=r"\.csv"):
        write_chunks(tmp_path / "out.xlsx", [VALUES], ["a", "b", "c"], dt=1)
