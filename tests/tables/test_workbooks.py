"""A sheet of a workbook is read by the rules for text tables."""

import io
import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl import Workbook

from opinf_nonint.cli.tables import TableError, TableWarning

pytestmark = pytest.mark.filterwarnings("error::opinf_nonint.cli.tables.TableWarning")

HEADER = ["time", "heat flux", "Tür"]
ROWS = [[0, 1.5, 1200.25], [60, -0.125, 3], [120, 2e-5, 4500]]
VALUES = [[1.5, -0.125, 2e-5], [1200.25, 3, 4500]]
CLEAN = [HEADER, *ROWS]


def workbook(hidden=(), **sheets):
    book, file = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def edited(content, old, new):
    """The workbook with a change to its XML, for what openpyxl does not write."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


def timed(*times):
    return [HEADER, *([at, *row[1:]] for at, row in zip(times, ROWS, strict=True))]


MIDNIGHT = [datetime(2024, 3, 1, 23, 59) + timedelta(minutes=k) for k in range(3)]
SAME = {
    "clean": CLEAN,
    "no header": ROWS,
    "titles": [['Load case "7"'], ["Date", date(2024, 3, 1)], [], *CLEAN],
    "a margin": [["Load case 7"], [], *([None, None, *row] for row in CLEAN)],
    "units": [["time", "heat flux\n[W]", "Tür"], ["min", "1", "1/s"], *timed(0, 1, 2)[1:]],
    "notes beside it": [HEADER, [*ROWS[0], None, "gain", 2], *ROWS[1:]],
    "numbers as text": [*CLEAN[:2], [60, "-0,125", " 3 "], ROWS[2]],
    "dates": timed(*MIDNIGHT),
    "times of day": timed(time(23, 59), time(0, 0), time(0, 1)),
    "durations": timed(*(timedelta(minutes=1439 + k) for k in range(3))),
    "date and time": [
        ["Date", *HEADER],
        *([at.date(), at.time(), *row[1:]] for at, row in zip(MIDNIGHT, ROWS, strict=True)),
    ],
}


@pytest.mark.parametrize("rows", SAME.values(), ids=SAME)
def test_gives_the_numbers_of_the_clean_sheet(read, rows):
    assert read(workbook(loads=rows), dt=60) == VALUES
    with pytest.raises(TableError, match=r"row \d.*advances by 60"):
        read(workbook(loads=rows), dt=30)


def test_the_only_visible_sheet_with_numbers_needs_no_choice(read):
    content = workbook(notes=[["See the next sheet"]], loads=CLEAN, old=ROWS[:1], hidden=["old"])
    assert read(content, dt=60) == VALUES


def test_several_sheets_need_a_choice(read):
    content = workbook(summer=CLEAN[:2], winter=CLEAN)
    with pytest.raises(TableError, match=r"'summer', 'winter'.*--sheet"):
        read(content, dt=60)
    assert read(content, dt=60, sheet="Winter") == read(content, dt=60, sheet=2) == VALUES
    with pytest.raises(TableError, match="no sheet 'autumn'"):
        read(content, dt=60, sheet="autumn")


def test_a_formula_counts_by_its_saved_result(read):
    content = workbook(loads=[["u"], [2], ["=A2*3"]])
    with pytest.raises(TableError, match=r"row 3.*'=A2\*3' has no saved result"):
        read(content, ["u"])
    calculated = edited(content, b"</f>", b"</f><v>6</v>")
    assert read(calculated, ["u"]) == [[2, 6]]


def test_a_wrong_stated_size_cuts_no_rows_off(read):
    assert read(edited(workbook(loads=CLEAN), b'"A1:C4"', b'"A1:C2"'), dt=60) == VALUES


def test_an_empty_row_is_warned_of(read):
    with pytest.warns(TableWarning, match="row 3 is empty"):
        read(workbook(loads=[["u"], [1], [], [3], [4]]), ["u"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (workbook(loads=[*CLEAN, [180, "#DIV/0!", 1]]), "row 5, column 'heat flux': '#DIV/0!'"),
        (workbook(loads=[*CLEAN, [180, None, 1]]), "row 5.*empty"),
        (workbook(loads=[]), "no rows of numbers"),
        (edited(workbook(loads=CLEAN), b"</sheetData>", b"<"), "damaged"),
    ],
    ids=["error", "gap", "empty", "damaged"],
)
def test_refuses_with_the_cause(read, content, message):
    with pytest.raises(TableError, match=message):
        read(content, dt=60)
