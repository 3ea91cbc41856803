"""Results in blocks, and in a file or a folder for each time."""

import numpy as np
import pytest

from opinf_nonint.protocol import SimulatorDivergedError, SimulatorError
from tests.support.executables import scripted, writing

TWO_STEPS = np.empty((0, 2))
VALUES = [[1, 2, 3], [-4, -5, -6]]
TIMES = ["0", "0.5", "1"]
BY_NODE = {"block": "heat at time {time}", "rows": [7, 21]}


def listing(header=" heat at time  {t}", rows="7 {a}\n 9 0\n 21 {b}", times=TIMES):
    texts = zip(times, *VALUES, strict=False)
    return "".join(f"{header}\n\n{rows}\n\n".format(t=t, a=a, b=b) for t, a, b in texts)


def files(name, text, stamps=TIMES):
    texts = zip(stamps, *VALUES, strict=False)
    return {name.format(s): text.replace("A", str(a)).replace("B", str(b)) for s, a, b in texts}


def field(internal):
    return (
        "/* 2 3 */\nFoamFile\n{\n  version 2.0;\n  format ascii;\n}\ndimensions [0 0 0 1 0 0 0];\n"
        f"internalField   {internal};\nboundaryField\n{{\n  wall {{ value uniform 9; }}\n}}\n"
    )


def observe(folder, written, result, **settings):
    if isinstance(written, str):
        written, result = {"out": written}, {"file": "out"} | result
    simulator = writing(folder, written, observed=result, **{"n_observed": 2} | settings)
    return simulator.step(TWO_STEPS).observations


@pytest.mark.parametrize(
    ("written", "result"),
    [
        (listing(), BY_NODE),
        (listing(times=["0.0D+00", ".5E0", "1."]), BY_NODE),
        (listing(rows="21 {b}\n7 {a}\n forces at time {t}\n7 0\n21 0"), BY_NODE),
        (listing(rows="NODE X T\n7 0 {a}\n21 0 {b}"), BY_NODE | {"columns": ["T"]}),
        (listing("STEP 3, TIME = {t} s"), {"time_column": "time", "rows": [7, 21]}),
        (listing() + "CPU time 0.3\n", {"time_column": "time", "width": 6, "columns": [2, 6]}),
        (listing("Time: {t}", "7 {a}\n21 {b}"), {"block": "Time {time}", "columns": [2]}),
        (listing(" heat at time={t}sec", times=["0.0", "0.5", "1.0"]), BY_NODE),
        (listing(times=["0,0", "0,5", "1,0"]), BY_NODE),
        (listing(times=["0.0+000", "5.0-001", "1.0+000"]), BY_NODE),
        (listing(rows="| node | T |\n| 7 | {a} |\n| 21 | {b} |"), BY_NODE | {"columns": ["T"]}),
        (listing(rows="  Node 7: {a}\n  Node 21: {b}"), BY_NODE | {"prefix": "Node"}),
        (listing(rows="7 {a}\n\fPAGE 2\n heat at time {t}\n NODE T\n21 {b}"), BY_NODE),
        (listing("RESULTS", "{a} {b}"), {"block": "RESULTS"}),
        (listing("CYCLE {t}", times=[0, 10, 20]), BY_NODE | {"block": "CYCLE {step}"}),
        (files("t_{}.txt", "A\nB\n"), {"file": "t_{time}.txt"}),
        (files("o{}.csv", "A,B\n", [8, 9, 10]), {"file": "o{step}.csv"}),
        (
            files("{0}/l_{0}.xy", "0.1 A\n0.2 B\n"),
            {"file": "{time}/l_{time}.xy", "rows": [0.1, 0.2]},
        ),
        (
            {f"{k}.csv": f"t,a,b\n{k / 2},{k + 1},{-4 - k}\n" for k in range(3)},
            {"file": "{step}.csv", "time_column": "t"},
        ),
        (
            files("{}/T", field("nonuniform List<scalar> \n3\n(\nA\n0\nB\n)\n")) | {"0.orig/T": ""},
            {"file": "{time}/T", "rows": [0, 2]},
        ),
        (
            files("{}/U", field("nonuniform List<vector> 2((0 A 0) (0 B 0))")),
            {"file": "{time}/U", "columns": [2]},
        ),
    ],
)
def test_reads(tmp_path, written, result):
    assert observe(tmp_path, written, result).tolist() == VALUES


def test_rows_that_begin_with_a_word_ask_for_a_prefix(tmp_path):
    with pytest.raises(SimulatorError, match="begins with a word, give that as prefix"):
        observe(tmp_path, listing(rows="Node 7 {a}\nNode 21 {b}"), BY_NODE)


def test_blocks_at_the_solvers_own_times_are_interpolated(tmp_path):
    observed = observe(tmp_path, listing(times=[0, 0.25, 1.25]), BY_NODE | {"interpolate": True})
    assert observed[0].tolist() == [1, 2.25, 2.75]


@pytest.mark.parametrize(
    ("times", "is_named"),
    [([0, 0.25, 1], True), ([0, 0.501, 1], False), ([0, 0.2, 0.4, 0.6, 0.8, 1], False)],
)
def test_records_far_apart_across_the_end_of_a_step_are_named(tmp_path, times, is_named):
    script = f"for t in {times}: print(t, len({{{{ inputs }}}}))"
    observed = {"file": "stdout.txt", "time_column": 1, "interpolate": True}
    simulator = scripted(tmp_path, script, observed=observed, n_inputs=1)
    simulator.step([0, 1])
    assert [finding.code for finding in simulator.findings] == ["increments"] * is_named


@pytest.mark.parametrize("has_start", [True, False])
def test_the_decks_own_uniform_field_is_the_start(tmp_path, has_start):
    (tmp_path / "T").write_text(field("uniform 300"))
    later = files("{}/T", field("nonuniform List<scalar> 2(A B)"), ["0.5", "1"])
    result = {"file": "{time}/T", "has_start": has_start}
    observed = observe(tmp_path, later, result, files={"0/T": "T"}, reference=300)
    assert observed.tolist() == [[300, 1, 2], [300, -4, -5]]


def test_a_later_time_that_the_run_did_not_write_is_stale(tmp_path):
    (tmp_path / "old").write_text("1 2\n")
    with pytest.raises(SimulatorError, match="1/T is stale"):
        observe(tmp_path, files("{}/T", "A B\n", TIMES[:2]), "{time}/T", files={"1/T": "old"})


@pytest.mark.parametrize(
    ("written", "result", "message"),
    [
        (listing(times=[0, 0.25, 1]), BY_NODE, "record 2 of out is at time 0.25, not 0.5"),
        (listing(times=TIMES[:2]), BY_NODE, "2 records, not 3.*has_start"),
        (listing() * 2, BY_NODE, "too long.*interpolate"),
        (listing(), BY_NODE | {"rows": [7, 22]}, "block from line 1 of out has no row for 22"),
        (listing(rows="7 {a}\n7 0\n21 {b}"), BY_NODE, "several rows for 7"),
        (listing(), BY_NODE | {"block": "cold"}, "no line with 'cold'"),
        (listing(), BY_NODE | {"columns": [3]}, "no column 3"),
        (listing(), {"block": "time {time}", "columns": [2]}, "gives 3 values, not 2"),
        (listing(rows="7 {a}\n21 *****"), BY_NODE, "line 4, field 2 .* overflowed"),
        (
            listing(rows="7 {a}\n21 {b}\n forces at time {t}\n7 0\n21 0"),
            BY_NODE | {"block": "time {time}"},
            "several kinds.*'forces at time 0'",
        ),
        (
            listing().replace("7 2\n 9 0", "9 0\n 7 2"),
            {"time_column": "time", "width": 6, "columns": [2, 6]},
            "line 7 of out begin with other numbers",
        ),
        (files("{}/T", "A B\n", [0, 0.5, 2]), {"file": "{time}/T"}, "at time 2, not 1"),
        (files("o{}", "A B\n", [0, 1, 3]), {"file": "o{step}"}, "not evenly spaced"),
        ({"other": ""}, {"file": "{time}/T"}, "is missing.*other"),
        (files("{}/T", field("").replace("ascii", "binary")), {"file": "{time}/T"}, "writeFormat"),
    ],
)
def test_refuses_with_the_place_and_the_cause(tmp_path, written, result, message):
    with pytest.raises(SimulatorError, match=message):
        observe(tmp_path, written, result)


def test_says_in_which_line_of_a_block_the_solver_diverged(tmp_path):
    with pytest.raises(SimulatorDivergedError, match="out, line 11, field 2 is nan"):
        observe(tmp_path, listing().replace("-5", "NaN"), BY_NODE)


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"rows": [1, 2]}, "rows needs block"),
        (BY_NODE | {"width": 4}, "width does not go with rows"),
        (BY_NODE | {"rows": [1]}, "n_observed is 2, but the rows"),
        ({"block": "STEP {step}", "interpolate": True}, "interpolate needs"),
    ],
)
def test_a_mistake_shows_before_any_run(tmp_path, result, message):
    with pytest.raises(ValueError, match=message):
        observe(tmp_path, "", result)
