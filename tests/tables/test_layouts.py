"""The layouts of other programs, in which no row may be gained or lost in silence."""

import pytest

from opinf_nonint.cli.tables import TableError, TableWarning

pytestmark = pytest.mark.filterwarnings("error::opinf_nonint.cli.tables.TableWarning")


@pytest.fixture
def unlabelled(read):
    def unlabelled(content, count=2, **options):
        return read(content, [f"u{i}" for i in range(count)], dt=0.1, named=False, **options)

    return unlabelled


@pytest.mark.parametrize(
    ("content", "count", "message"),
    [
        ("u0,u1\n1.0,300.0\n,\n3.0,302.0\n4.0,303.0\n", 2, "line 3 is empty"),
        ("u0,u1\n,\n2,301\n3,302\n", 2, "line 2 is empty"),
        ("1,2\n,\n3,4\n,\n5,6\n", 2, "line 2 is empty"),
        ("case,u0\na,5\n#2,6\nc,7\n", 1, "line 3 is taken for a comment"),
        ("1\n\n3\n", 1, "line 2 is empty"),
        ("0,1\n5.0,300.0\n6.0,301.0\n7.0,302.0\n", 2, "line 1 counts the columns.*--skip-rows 1"),
        ("0,1,2\n5,300,1\n6,301,1\n", 3, "line 1 counts the columns"),
        ("0\n5.0\n6.0\n", 1, "line 1 counts the columns"),
        ("0\n300\n301\n299\n", 1, "line 1 counts the columns"),
        ("0,1,2\n0.1,5.0,300.0\n", 2, "line 1 counts the columns"),
    ],
)
def test_a_row_that_may_be_gained_or_lost_is_warned_of(unlabelled, content, count, message):
    with pytest.warns(TableWarning, match=message):
        unlabelled(content, count)


@pytest.mark.parametrize(
    "content",
    [
        "0\n1\n",
        "u0\n\n0\n\n1\n\n",
        "Title\n\nu0\n0\n1\n\n\n# the end\n",
        "time,u0\n0,0\n,\n0.1,1\n",
        "time,0\n0,0\n0.1,1\n",
        ",0\n0,0.0\n1,1.0\n",
        ",0\n2024-03-01 10:00:00.0,0\n2024-03-01 10:00:00.1,1\n",
        ",0\n0,0\n1,1\n",
        "2024-03-01\nu0\n0\n1\n",
        "2024-03-01,10:00:00\ntime,u0\n0,0\n0.1,1\n",
        "#\ttime\tu0\n1\t0\t0\n2\t0.1\t1\n",
        '"report"\n("u0" "flow-time")\n0 0.1\n1 0.2\n',
        "| time | u0 |\n|---|---|\n| 0 | 0 |\n| 0.1 | 1 |\n",
        "time,u0\n# first, second\n0,0\n0.1,1\n",
    ],
)
def test_rows_that_leave_no_doubt_raise_none(unlabelled, content):
    assert unlabelled(content, 1) == [[0, 1]]


@pytest.mark.parametrize("column", [[0, 5, 5, 5], [0, 1, 2, 3], [0, 10, 15, 17], [0, 9, 8, 0, 9]])
def test_a_step_or_a_rise_from_zero_is_no_header(unlabelled, column):
    assert unlabelled("\n".join(map(str, column)), 1) == [column]


def test_a_slice_of_a_frame_with_numbered_columns(unlabelled):
    assert unlabelled(",0,1\n10,5,8\n11,6,9\n") == [[5, 6], [8, 9]]


@pytest.mark.parametrize(
    "content",
    [
        "time,u0,u1\ns,1,1/s\n0,1,300\n0.1,2,301\n",
        "time,a,b\n[ms],1,1\n0,1,300\n100,2,301\n",
        "time,a,b\nsec,%,1/min\n0,1,300\n0.1,2,301\n",
        "ms,W,K\ntime,u0,u1\n0,1,300\n100,2,301\n",
        "time,u0,u1\nsince the start,valve,inlet\nms,1,K\n0,1,300\n100,2,301\n",
        "time,u0,u1\nms,W,K\n0,1,300\ntime,u0,u1\n100,2,301\n",
        "time,u0,u1\ns,10^3 Pa,1e-3\n0,1,300\n0.1,2,301\n",
        "u0,u1\n1,1/s\n1,300\n2,301\n",
        "u0,u1\n1,kW\n1,300\n2,301\n",
    ],
)
def test_a_row_of_units(unlabelled, content):
    assert unlabelled(content) == [[1, 2], [300, 301]]


@pytest.mark.parametrize("units", ["jiffies,W,K", "yr,W", "10^-3 s,W,K"])
def test_an_unknown_unit_below_the_header_is_named(unlabelled, units):
    with pytest.raises(TableError, match=f"'{units[:2]}.*not a known unit"):
        unlabelled(f"time,u0,u1\n{units}\n0,1,300\n0.1,2,301\n")


def labview(*segments, timed=True):
    lines = ["LabVIEW Measurement\t", "Writer_Version\t2", "Date\t2024/03/01", "Time\t10:00:00.123"]
    lines += ["***End_of_Header***\t"]
    for rows in segments:
        lines += ["\t", "Channels\t2\t\t", f"Samples\t{len(rows)}\t{len(rows)}\t"]
        lines += [
            "X0\t0.0E+0\t0.0E+0\t",
            "Delta_X\t0.100000\t0.100000\t",
            "***End_of_Header***\t\t",
        ]
        lines += ["X_Value\theater\tinflow\tComment"]
        lines += [f"{f'{k / 10:f}' * timed}\t{k + 1:f}\t{300 + k:f}" for k in rows]
    return "\r\n".join(lines) + "\tvalve closed\r\n"


@pytest.mark.parametrize(
    "content",
    [
        labview(range(30)),
        labview(range(30)).replace(".", ","),
        labview(range(30)).replace("\t", ","),
        labview(range(30), timed=False),
        labview(range(30), timed=False).replace(".", ","),
        labview(range(2), range(2, 30)),
    ],
)
def test_labview(read, unlabelled, content):
    expected = [list(range(1, 31)), list(range(300, 330))]
    assert unlabelled(content) == unlabelled(content, columns=["heater", "inflow"]) == expected
    with pytest.raises(TableError, match=r"advances by 0\.1"):
        read(content, ["heater"], dt=1)


def test_labview_channels_at_different_rates_are_refused(unlabelled):
    with pytest.raises(TableError, match="differ in Delta_X"):
        unlabelled(labview(range(3), timed=False).replace("X\t0.100000", "X\t0.200000"))


@pytest.mark.parametrize(
    "content",
    [
        "3\n(\n(0.1 (1 2 3))\n(0.2 (4 5 6))\n(0.3 (7 8 9))\n)\n",
        "# Probe 0 (0.1 0 0)\n# Time 0\n0.1 (1 2 3)\n0.2 (4 5 6)\n0.3 (7 8 9)\n",
        "# Time\t(total_x total_y total_z)\n0.1\t(1 2 3)\n0.2\t(4 5 6)\n0.3\t(7 8 9)\n",
        "(\n  (0.1 (1 2 3))\n  (0.2 (4 5 6))\n  (0.3 (7 8 9))\n);\n",
    ],
)
def test_openfoam_vectors(unlabelled, content):
    assert unlabelled(content, 3) == [[1, 4, 7], [2, 5, 8], [3, 6, 9]]
    assert unlabelled(content, 1, columns=[3]) == [[2, 5, 8]]
    with pytest.raises(TableError, match=r"advances by 0\.2"):
        unlabelled(content.replace("0.3", "0.4"), 1, columns=[3])
