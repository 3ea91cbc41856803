"""Text tables give the clean file's numbers, or a message that names the cause."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opinf_nonint.cli.tables import TableError, read_matrix, read_table, read_text

VALUES = [[1.5, -0.125, 2e-5], [1200.25, 3, 4500]]
HEADER = "time,heat flux,Tür\n"
BODY = "0,1.5,1200.25\n0.25,-0.125,3\n0.5,2e-05,4500\n"
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "no header": BODY,
    "no time": "Tür,heat flux\n1200.25,1.5\n3,-0.125\n4500,2e-5",
    "neither": "1.5 1200.25\n-0.125 3\n2D-5 4500\n",
    "cp1252": CLEAN.encode("cp1252"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "decomposed letters": CLEAN.replace("ü", "u\u0308"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": BODY.replace(",", " ").replace(".", ","),
    "quoted decimal commas": HEADER + '0,"1,5","1200,25"\n"0,25","-0,125",3\n"0,5",2e-5,4500',
    "thousands points": EUROPEAN.replace("1200", "1.200").replace("4500", "4.500"),
    "thousands spaces": EUROPEAN.replace("1200", "1\u202f200").replace("4500", "4 500"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"').replace("4500", '"4,500"'),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "titles": "Test rig 7, March\nRate,4\nOperator,,\n\n" + CLEAN,
    "title without a header": "Test rig 7\n" + BODY,
    "units row": HEADER + "s,W/m2,-\n" + BODY,
    "dashes for units": HEADER + "-,,-\n" + BODY,
    "units in the names": "Time (s),Heat_Flux [W],TÜR (K)\n" + BODY,
    "milliseconds": "t [ms],heat flux,Tür\n0,1.5,1200.25\n250,-0.125,3\n500,2e-05,4500\n",
    "milliseconds below": HEADER + "ms,W,K\n0,1.5,1200.25\n250,-0.125,3\n500,2e-05,4500\n",
    "clock": HEADER + "9:00:00,1.5,1200.25\n9:00:00.25,-0.125,3\n9:00:00.5,2e-05,4500\n",
    "comments": "# rig\n# t heat_flux Tür\n0 1.5 1200.25\n% a note\n.25 -.125 3\n.5 2e-5 4500",
    "empty rows": CLEAN.replace("\n", "\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "repeated header": CLEAN.replace("0.5,", HEADER + "0.5,"),
    "a margin": "Rig 7\n" + ",," + CLEAN.replace("\n", "\n,,"),
    "minus sign": CLEAN.replace(",-", ",−"),
    "row numbers": ",heat flux,Tür\n0,1.5,1200.25\n1,-0.125,3\n2,2e-05,4500\n",
    "a version": "heat flux,Tür,update\n1.5,1200.25,1.2.3\n-0.125,3,1.2.4\n2e-5,4500,1.2.5\n",
    "a column of notes": 'heat flux,Tür,note\n1.5,1200.25,"on; full"\n-0.125,3,\n2e-5,4500,n/a\n',
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_gives_the_numbers_of_the_clean_file(read, content):
    assert read(content) == VALUES


@pytest.mark.parametrize(
    ("content", "labels", "message", "options", "expected"),
    [
        ("1,5\n2,25\n", ["u"], "'1,5' may be.*--decimal", {"decimal": "comma"}, [[1.5, 2.25]]),
        ("0,5\n1,25\n", ["u"], "--decimal", {"decimal": "point", "dt": 1}, [[5, 25]]),
        ("u\n3\n1,234\n", ["u"], "line 3.*1234 or 1.234", {"decimal": "comma"}, [[3, 1.234]]),
        ("a;b\n1.234;2\n", ["a", "b"], "line 2.*--decimal", {"decimal": "comma"}, [[1234], [2]]),
        ("x,y\n1,2\n", ["a", "b"], "no column for 'a'", {"columns": ["y", 1]}, [[2], [1]]),
        ("x,y\n1,2\n", ["a", "b"], "--columns", {"named": False}, [[1], [2]]),
        ("a,a\n1,2\n", ["a"], "columns 1 and 2", {"columns": ["2"]}, [[2]]),
        ("0 7\n.25 8\n.5 9", ["a", "b"], "like the time", {"columns": [2, 2]}, [[7, 8, 9]] * 2),
        ("1 2 3 4\n", ["u"], "--layout columns", {"layout": "columns"}, [[1, 2, 3, 4]]),
        ("2024\nu\n5\n", ["u"], "line 2.*--skip-rows", {"skip_rows": 1}, [[5]]),
        ("t,u\n0,1\n.5,2\n", ["u"], "line 3.*0.5, but.*0.25", {"time": "ignore"}, [[1, 2]]),
        ("t,u\n0,1\n.5,2\n", ["u"], "--time hold", {"time": "hold"}, [[1, 1, 2]]),
        ("0,1.\n.5,2\n", ["u"], "--time linear", {"time": "linear"}, [[1, 1.5, 2]]),
        ("Aika,u\n0,1\n.5,2\n", ["u"], "column 'Aika'", {"time": "ignore"}, [[1, 2]]),
        ("u,time\n1,0\n2,.5\n", ["u"], "column 'time'", {"time": "ignore"}, [[1, 2]]),
        ("t [ms],u\n0,1\n.25,2\n", ["u"], "0.00025", {"time": "ignore"}, [[1, 2]]),
        ("ж,я\n1,2".encode("cp1251"), ["я", "ж"], "--encoding", {"encoding": "cp1251"}, [[2], [1]]),
    ],
)
def test_an_ambiguity_is_named_and_an_option_settles_it(
    read, content, labels, message, options, expected
):
    with pytest.raises(TableError, match=message):
        read(content, labels)
    assert read(content, labels, **options) == expected


@pytest.mark.parametrize("cell", ["NaN", "-inf", "n/a", "#N/A", "#DIV/0!", '""', "1.O", "about 3"])
@pytest.mark.parametrize("row", [0, 1, 2])
@pytest.mark.parametrize("labels", [["u"], ["u", "v"]])
@pytest.mark.parametrize("header", [True, False])
def test_a_damaged_cell_is_never_passed_over(read, cell, row, labels, header):
    rows = [["1.5"] * len(labels) for _ in range(3)]
    rows[row][0] = cell
    with pytest.raises(TableError, match=f"line {row + 1 + header}"):
        read("\n".join(map(",".join, [labels] * header + rows)), labels)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        (HEADER, "no rows of numbers"),
        (CLEAN + "Total,1,2\n", "line 5.*'Total'"),
        (CLEAN + "0.75,1\n", "line 5.*empty"),
        (CLEAN + "0.75,1,2,5\n", "line 5 has 4 cells"),
        (CLEAN + "0.4,1,2\n", "line 5.*must increase"),
        (CLEAN + "0.75,1e999,2\n", "too large"),
        (EUROPEAN + "0,75;1.5;2\n", "line 5.*one decimal mark"),
        (b"\x00\x01\x02\x03\x00\x00\xff\x00\x00", "not a text file"),
        (b"\xd0\xcf\x11\xe0 and so on", "save its sheet as CSV"),
    ],
)
def test_refuses_with_the_cause(read, content, message):
    with pytest.raises(TableError, match=f"inputs.csv.*{message}"):
        read(content)


@pytest.mark.parametrize("top", ["", "heat flux\n", "Run 12 of May\nheat flux [W]\n", "anything\n"])
def test_one_column(read, top):
    assert read(top + "1.234\n\t-2\n3e1\n", ["heat flux"]) == [[1.234, -2, 30]]


def test_numbered_names_out_of_order_are_not_taken_in_order(read):
    assert read("u1,u2\n5,6\n", ["u0", "u1"], named=False) == [[5], [6]]
    with pytest.raises(TableError, match="--columns"):
        read("u2,u1\n5,6\n", ["u0", "u1"], named=False)


def test_decimal_commas_that_resemble_other_tables(read):
    assert read("0,5 100,25\n") == [[0.5], [100.25]]
    assert read("Old hall, by the window\nu\n0,5\n1,5\n", ["u"]) == [[0.5, 1.5]]
    with pytest.raises(TableError, match="--decimal"):
        read("Old hall, by the window\n0,25\n", ["u"])


def test_tells_time_from_temperature(read):
    assert read("t,T\n0,300\n0.25,290\n", ["T"]) == [[300, 290]]
    assert read("t,T\n0,300\n0.25,290\n", ["u"]) == [[300, 290]]
    assert read("u,T [K]\n1,300\n2,310\n", ["u"]) == [[1, 2]]


def test_times_rounded_in_print_agree_but_a_slow_drift_does_not(read):
    def table(dt):
        return "t,u\n" + "".join(f"{k * dt:.6g},1\n" for k in range(5000))

    assert len(read(table(1 / 3), ["u"], dt=1 / 3)[0]) == 5000
    with pytest.raises(TableError, match="dt = "):
        read(table(0.3334), ["u"], dt=1 / 3)


def test_a_system_without_inputs_takes_its_steps_from_the_times(tmp_path):
    (tmp_path / "t.csv").write_text("time\n0\n0.5\n1\n")
    assert read_table(tmp_path / "t.csv", [], dt=0.5).shape == (0, 3)


def test_a_fault_far_down_a_large_file_is_found(read):
    lines = ["1.5,2.5"] * 3000
    lines[2500] = "1.5,nan"
    with pytest.raises(TableError, match="line 2501, column 2"):
        read("\n".join(lines))


@pytest.mark.filterwarnings("ignore::opinf_nonint.cli.tables.TableWarning")
@settings(max_examples=300)
@given(
    rows=st.lists(
        st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3),
        min_size=1,
        max_size=5,
    ),
    count=st.integers(1, 3),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Measured in the old hall, by the window"]),
    header=st.booleans(),
    timed=st.booleans(),
)
def test_any_spelling_reads_right_or_asks(
    read, rows, count, marks, encoding, line_end, title, header, timed
):
    labels = ["a", "b", "é"][:count]
    lines = [title] + [marks[0].join(["time"] * timed + labels)] * header
    for k, row in enumerate(rows):
        cells = [repr(x).replace(".", marks[1]) for x in [0.25 * k] * timed + row[:count]]
        lines.append(marks[0].join(cells))
    content = line_end.join(lines).encode(encoding)
    expected = np.array(rows).T[:count].tolist()
    for decimal in (None, {".": "point", ",": "comma"}[marks[1]]):
        try:
            assert read(content, labels, decimal=decimal) == expected
        except TableError as error:
            asks_for_mark = decimal is None and "--decimal" in str(error)
            assert asks_for_mark or (not header and "--columns" in str(error))


@pytest.mark.filterwarnings("ignore::opinf_nonint.cli.tables.TableWarning")
@settings(max_examples=300)
@given(st.binary(max_size=40) | st.text('01.,;-e \t\n"#at[:/(s', max_size=30))
def test_any_content_gives_finite_numbers_or_a_table_error(read, content):
    try:
        values = read(content, ["a"])
    except TableError:
        return
    assert len(values) == 1
    assert np.isfinite(values).all()


def test_reads_a_matrix_as_it_stands(tmp_path):
    (tmp_path / "m.csv").write_text("1,2\n3,4\n5,6\n")
    (tmp_path / "row.csv").write_text("1,2,3\n")
    assert read_matrix(tmp_path / "m.csv").tolist() == [[1, 2], [3, 4], [5, 6]]
    assert read_matrix(tmp_path / "row.csv").tolist() == [[1, 2, 3]]


def test_a_matrix_with_labels_is_put_in_their_order(tmp_path):
    (tmp_path / "x.csv").write_text("time,b,a\n7,2,1\n")
    assert read_matrix(tmp_path / "x.csv", ["a", "b"]).tolist() == [[1, 2]]
    with pytest.raises(TableError, match="no column for 'c'"):
        read_matrix(tmp_path / "x.csv", ["a", "b", "c"])


def test_text_saved_on_windows(tmp_path):
    path = tmp_path / "study.toml"
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_bytes("a = 1\r\nunit = '°C'\r\n".encode(encoding))
        assert read_text(path) == "a = 1\nunit = '°C'\n"
    path.write_bytes("a = 1\r\nunit = '°C'\r\n".encode("cp1252"))
    with pytest.warns(UnicodeWarning, match="line 2"):
        assert read_text(path) == "a = 1\nunit = '°C'\n"


def test_standard_input_is_read_without_heavy_imports():
    code = (
        "import sys; from opinf_nonint.cli.tables import read_table;"
        "print(read_table('-', ['u'], dt=1), {'scipy', 'pydantic', 'h5py'} & set(sys.modules))"
    )
    run = subprocess.run(
        [sys.executable, "-c", code], input="u\n4\n", capture_output=True, text=True
    )
    assert run.stdout == "[[4.]] set()\n"
