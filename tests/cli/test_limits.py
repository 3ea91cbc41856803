"""An oversize file gets a short refusal that names it and the limit."""

import zipfile

import numpy as np
import pytest
from openpyxl import Workbook
from scipy.io import savemat
from scipy.sparse import coo_matrix

from tests.support.cli import invoke, refusal, small_model, table

STUDY = 'version = 1\n[simulator]\nkind = "python"\nfactory = "rod.py:Rod"\n[learn]\n'


def text(make):
    return lambda path: path.write_text(make())


def hollow(path):
    with path.open("wb") as file:
        file.truncate(2**30)


def compressed_zeros(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("u.npy", "w") as member,
    ):
        for _ in range(501):
            member.write(bytes(2**20))


def far_cells(path):
    book = Workbook()
    for row in range(1, 1300):
        book.active.cell(row, 16384, 1)
    book.save(path)


def sparse_matrix(path):
    savemat(path, {"u": coo_matrix((10**5, 10**5))})


def short_refusal(result, code, name):
    message = refusal(result, code)
    assert name in message and max(map(len, message.splitlines())) < 700 and len(message) < 4000
    return message


@pytest.fixture
def predict(folder):
    small_model().save(folder / "model.npz")
    return lambda name: invoke("predict", "model.npz", name)


@pytest.mark.parametrize(
    ("name", "write", "limit"),
    [
        ("large.csv", hollow, "limit of 500 MB"),
        ("wide.csv", text(lambda: "1.5," * 2_000_000), "limit of 1,000,000 columns"),
        ("cell.csv", text(lambda: "time,u0\n0," + "1" * 5_000_000), "limit of 100,000 characters"),
        ("wide.txt", text(lambda: "u\r1\r" + "1  " * 1_000_001), "line 3 is past the limit"),
        ("packed.npz", compressed_zeros, "limit is 500 MB"),
        ("packed.xlsx", compressed_zeros, "limit is 500 MB"),
        ("sparse.mat", sparse_matrix, "limit is 500 MB"),
        ("far.xlsx", far_cells, "limit of 20,000,000 cells"),
        ("long.csv", text(lambda: "time,u0\n0," + "x" * 90_000 + "\n0.5,1"), "not a number"),
        ("names.csv", text(lambda: f"{'x' * 9000}," * 50 + "\n" + "1," * 50), "no column for"),
    ],
)
def test_tables(folder, predict, name, write, limit):
    write(folder / name)
    assert limit in short_refusal(predict(name), 1, name)


@pytest.mark.parametrize("piece", ["(", "[", "[ ", "_", "#", "1,000"])
def test_a_long_name_below_the_limit_is_read(folder, predict, piece):
    name = piece * (50_000 // len(piece))
    (folder / "name.csv").write_text(f'time,"u{name}"\n0,1\n0.5,2\n')
    (folder / "clean.csv").write_text("time,u0\n0,1\n0.5,2\n")
    np.testing.assert_array_equal(table(predict("name.csv"))[1], table(predict("clean.csv"))[1])


@pytest.mark.parametrize(
    ("keys", "limit"),
    [
        (lambda: "input_range = " + "[" * 5000 + "]" * 5000, "line 6 is past the limit of 32"),
        (lambda: "a = " + "{a = " * 5000, "limit of 32"),
        (lambda: ".".join("a" * 30_000) + " = 1", "limit of 32"),
        (lambda: "[" + '"a".' * 30_000 + "a]", "limit of 32"),
        (lambda: "input_range = [" + "1.5," * 2_000_000 + "]", "limit of 4 MB"),
        (lambda: "input_range = [" + "1.5," * 10_000 + "]", "must be [low, high]"),
        (lambda: "".join(f"key{k} = 1\n" for k in range(5000)), "not a known key"),
        (lambda: f"{'k' * 90_000} = 1", "not a known key"),
        (lambda: f"basis = '{'x' * 90_000}'", "limit of 4,096 characters"),
        (lambda: f"budget = {'9' * 90_000}", "not valid TOML"),
    ],
)
def test_studies(folder, keys, limit):
    (folder / "study.toml").write_text(STUDY + keys())
    assert limit in short_refusal(invoke("learn", "study.toml", "--dry-run"), 2, "study.toml")


def test_brackets_and_dots_in_strings_and_comments_are_no_nesting(folder):
    noise = "[{." * 50
    keys = f"""input_range = [0, 1]  # {noise}
[learn.table]
sheet = "\\"{noise}"
variable = '''
'{noise}'''
"""
    (folder / "study.toml").write_text(STUDY + keys)
    assert invoke("learn", "study.toml", "--dry-run").returncode == 0
