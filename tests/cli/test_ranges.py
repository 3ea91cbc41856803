"""Each input's range may be given by label, and is shown before any step."""

import pytest
from openpyxl import Workbook

from tests.support.cli import invoke, refusal

TANK = """
import opinf_nonint as oi

tank = oi.adapters.from_step(
    lambda x, u: 0.5 * x + u.sum(), 1, dt=1, n_inputs=2, input_labels=["heater", "inflow"]
)
"""
STUDY = 'version = 1\n[simulator]\nkind = "python"\nfactory = "tank.py:tank"\n[learn]\n'
BY_LABEL = "input_range = { inflow = [280, 320], heater = [0, 5] }"
BOTH = "heater from 0 to 5, inflow from 280 to 320"


@pytest.fixture
def learn(folder):
    (folder / "tank.py").write_text(TANK)

    def learn(keys, *flags):
        (folder / "study.toml").write_text(STUDY + keys)
        return invoke("learn", "study.toml", "--horizon", 30, "--budget", 2000, *flags)

    return learn


@pytest.mark.parametrize(
    ("keys", "ranges", "shown"),
    [
        (BY_LABEL, [], BOTH),
        ("", ["inflow=280:320", "heater=0:5"], BOTH),
        ("", ["0:5", "280:320"], BOTH),
        (BY_LABEL, ["inflow=300"], "heater from 0 to 5, inflow held at 300"),
        ("input_range = [[0, 5], [280, 320]]", [], "heater from 0 to 280, inflow from 5 to 320"),
    ],
)
def test_a_dry_run_shows_each_range(learn, keys, ranges, shown):
    assert shown in learn(keys, "--dry-run", *(f"--input-range={x}" for x in ranges)).stdout


def test_a_dry_run_starts_the_solver_once(folder, learn):
    factory = TANK.replace("tank = ", "def tank():\n  print('started')\n  return ")
    (folder / "tank.py").write_text(factory)
    (folder / "u.csv").write_text("heater,inflow\n" + "0,280\n5,320\n" * 20)
    result = learn('example_inputs = "u.csv"', "--dry-run")
    assert BOTH in result.stdout and result.stdout.count("started") == 1


def test_the_range_of_a_sheet_that_is_averaged_onto_the_stride(folder, learn):
    book = Workbook()
    book.active.append([1, 2, 3])
    loads = book.create_sheet("loads")
    loads.append(["time", "inflow", "heater"])
    for k in range(40):
        loads.append([k, 300, k])
    book.save(folder / "cases.xlsx")
    keys = 'stride = 2\ntraining_inputs = "cases.xlsx"\ntable = { sheet = "loads", time = "mean" }'
    assert "heater from 0.5 to 38.5, inflow held at 300" in learn(keys, "--dry-run").stdout


@pytest.mark.parametrize(
    ("ranges", "code", "message"),
    [
        (["heater=0:5", "280:320"], 2, "LABEL=LOW:HIGH"),
        (["heater=0:5", "flow=280:320"], 1, "has no 'inflow'"),
    ],
)
def test_a_wrong_label_is_refused(learn, ranges, code, message):
    assert message in refusal(learn("", "--dry-run", *(f"--input-range={x}" for x in ranges)), code)
