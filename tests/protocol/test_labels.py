"""DataFrames, Series and mappings are taken by their labels."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import opinf_nonint as oi
from opinf_nonint.protocol import as_input_range, as_signal, as_signals, describe_input_range
from tests.support.models import random_model

pytestmark = pytest.mark.filterwarnings("error", "ignore::opinf_nonint.ExtrapolationWarning")

PLAIN = oi.SimulatorInfo(n_observed=1, n_inputs=2, n_outputs=0, dt=60)
INFO = replace(PLAIN, input_labels=["heater", "inflow"], parameters={"a": 0.5, "b": 1.0})
SINGLE = replace(PLAIN, n_inputs=1, input_labels=["heater"])
FRAME = pd.DataFrame({"inflow": [3.0, 4, 5], "heater": [1.0, 2, 0]})
SIGNAL = np.array([[1.0, 2, 0], [3, 4, 5]])


@pytest.mark.parametrize(
    "given",
    [
        FRAME,
        FRAME.T,
        FRAME.convert_dtypes(),
        FRAME.assign(note="text", time=[60, 120, 180]),
        FRAME.set_axis(["Inflow [kg/s]", "HEATER"], axis=1),
        FRAME.set_axis(pd.date_range("2024-03-31 01:59", periods=3, freq="min", tz="CET")),
        FRAME.astype(object),
        FRAME.set_axis(pd.MultiIndex.from_tuples([("inflow", "kg/s"), ("heater", "W")]), axis=1),
        pd.concat({"value": FRAME}, axis=1),
        FRAME.assign(time=pd.date_range("2024-03-01", periods=3, freq="min").time),
        FRAME.to_dict("list"),
        [FRAME["inflow"], FRAME["heater"]],
        pd.DataFrame(SIGNAL),
        pd.DataFrame(SIGNAL.T),
        pd.DataFrame(SIGNAL, index=["first", "second"]),
        np.ma.masked_less(SIGNAL, -1),
    ],
)
def test_every_form_of_a_signal_gives_the_same_array(given):
    assert_array_equal(as_signal(given, INFO), SIGNAL)


def test_a_square_frame_goes_by_label_and_without_labels_by_position():
    assert_array_equal(as_signal(FRAME[:2], INFO), SIGNAL[:, :2])
    assert_array_equal(as_signal(pd.DataFrame(SIGNAL[:, :2]), INFO), SIGNAL[:, :2])
    with pytest.warns(UserWarning, match="each row of the DataFrame"):
        assert_array_equal(as_signal(FRAME[:2], PLAIN), FRAME[:2])


def test_inputs_without_labels_are_taken_in_order_or_by_their_stand_ins():
    assert_array_equal(as_signal(FRAME.assign(t=[0, 60, 120]), PLAIN), SIGNAL[::-1])
    assert_array_equal(as_signal(FRAME.set_axis(["u1", "u0"], axis=1), PLAIN), SIGNAL)
    assert_array_equal(as_signal(pd.DataFrame(SIGNAL, index=["u1", "u2"]), PLAIN), SIGNAL)
    with pytest.raises(ValueError, match="a column for each of 'u0', 'u1'"):
        as_signal(FRAME.set_axis(["u2", "u1"], axis=1), PLAIN)


def test_a_series_is_a_single_input_or_one_step_of_several():
    assert_array_equal(as_signal(FRAME["heater"], SINGLE), SIGNAL[:1])
    assert_array_equal(as_signal(FRAME.iloc[1], INFO), SIGNAL[:, 1:2])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (FRAME.rename(columns={"inflow": "flow"}), "has no 'inflow', only 'flow', 'heater'"),
        (FRAME.rename(columns={"inflow": "flow"}).T, "has no 'inflow'"),
        (FRAME.set_axis(["a", "b"], axis=1), "a column for each of 'heater', 'inflow'"),
        (FRAME[["heater", "inflow", "heater"]], "2 names could each be 'heater'"),
        (FRAME.where(FRAME != 4).convert_dtypes(), "input 'inflow' must"),
        ({"heater": [1, 2], "inflow": [1]}, "one value for every step"),
        (np.ma.masked_equal(SIGNAL, 2), "masked"),
        (list(np.ma.masked_equal(SIGNAL, 2)), "masked"),
    ],
)
def test_a_signal_that_cannot_be_matched_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        as_signal(given, INFO)


@pytest.mark.parametrize(
    "given",
    [
        FRAME.set_axis(pd.date_range("2024-03-01", periods=3, freq="15min")),
        FRAME.set_axis(pd.to_timedelta([0, 15, 30], "min")),
        FRAME.assign(**{"Time (hrs)": [0, 0.25, 0.5]}),
        FRAME.assign(Date=["2024-03-01 10:00", "2024-03-01 10:15", "2024-03-01 10:30"]),
        FRAME.assign(Date="2024-03-01", Time=["10:00:00", "10:15:00", "10:30:00"]),
        FRAME.set_axis(pd.period_range("2024-03-01", periods=3, freq="15min")),
        FRAME.set_axis(pd.to_timedelta([0, 15, 30], "min")).T,
        dict(FRAME.set_axis(pd.to_timedelta([0, 15, 30], "min"))),
        FRAME.to_dict("list") | {"time": [0, 900, 1800]},
    ],
)
def test_times_at_another_rate_are_warned_of(given):
    with pytest.warns(UserWarning, match="900 apart in time.*step of 60"):
        as_signal(given, INFO)
    assert_array_equal(as_signals(given, INFO, stride=15), [SIGNAL])


def test_series_that_differ_in_their_index_are_warned_of():
    with pytest.warns(UserWarning, match="differ in their index"):
        as_signal({"heater": FRAME["heater"], "inflow": FRAME["inflow"][::-1]}, INFO)


def test_a_missing_time_is_warned_of():
    with pytest.warns(UserWarning, match="nan apart"):
        as_signal(FRAME.assign(time=pd.array([0, None, 120], "Int64")), INFO)


def test_times_that_cannot_be_read_are_warned_of():
    with pytest.warns(UserWarning, match="'time' cannot be read"):
        as_signal(FRAME.assign(time=["dawn", "noon", "dusk"]), INFO)


def test_one_signal_is_told_from_several():
    def shapes(given, info):
        return [signal.shape for signal in as_signals(given, info)]

    for one in (SIGNAL, SIGNAL.tolist(), FRAME):
        assert shapes(one, INFO) == [(2, 3)]
    assert shapes([FRAME, SIGNAL[:, :1]], INFO) == [(2, 3), (2, 1)]
    assert shapes(np.zeros((2, 2, 4)), INFO) == [(2, 4), (2, 4)]
    assert shapes([1, 2, 3], SINGLE) == [(1, 3)]
    assert shapes([FRAME["heater"], [1, 2]], SINGLE) == [(1, 3), (1, 2)]
    assert shapes(None, INFO) == []


@pytest.mark.parametrize(
    "given",
    [
        ([0, 3], [2, 5]),
        {"inflow": (3, 5), "heater": [0, 2]},
        (FRAME.min(), FRAME.max()),
        FRAME.agg(["min", "max"]),
    ],
)
def test_every_form_of_a_range_gives_the_same_ends(given):
    assert_array_equal(as_input_range(given, INFO), [[0, 3], [2, 5]])


def test_a_range_is_described_input_by_input():
    ends = as_input_range({"u1": 300, "u0": (0, 5)}, PLAIN)
    assert describe_input_range(*ends, PLAIN) == "u0 from 0 to 5, u1 held at 300"
    ends = as_input_range([(0, 5), (280, 320)], INFO)
    assert describe_input_range(*ends, INFO) == "heater from 0 to 280, inflow from 5 to 320"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"heater": (0, 1)}, "has no 'inflow'"),
        ({"a": (0, 1), "b": (0, 1)}, "give each of 'heater', 'inflow'"),
        ({"heater": 0, "inflow": 0, "fan": 0}, "'fan', but the inputs"),
        ({"heater": (1, 0), "inflow": 0}, r"range of 'heater' must be \(low, high\)"),
        ((1, 0), "exceeds"),
        (None, r"must be \(low, high\)"),
    ],
)
def test_a_wrong_range_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        as_input_range(given, INFO)


def test_parameters_go_by_name_and_without_names_by_position():
    for given in (
        pd.Series({"b": 0.8, "a": 0.4}),
        pd.Series([0.4, 0.8]),
        pd.DataFrame({"b": [0.8], "a": [0.4]}),
    ):
        assert INFO.resolve_parameters(given) == {"a": 0.4, "b": 0.8}
    with pytest.raises(ValueError, match="no parameter 'B'"):
        INFO.resolve_parameters(pd.Series({"B": 0.8, "A": 0.4}))


def test_a_model_takes_labels_wherever_it_takes_values():
    model = random_model(input_labels=INFO.input_labels, observed_labels=list("abcdef"))
    frame, state = FRAME / 10, np.arange(6) / 100
    initial = pd.Series(state, list("abcdef"))[::-1]
    expected = model.predict(SIGNAL / 10, state).outputs
    assert_array_equal(model.predict(frame, initial).outputs, expected)
    assert_array_equal(next(model.predict_chunks(frame, initial)).outputs, expected)
    for starts in (initial, [initial, initial], pd.DataFrame([initial, initial])):
        assert np.allclose(model.predict([frame, frame.T], starts).outputs, expected)
    model.set_state(initial)
    assert_array_equal(model.step(frame).outputs, expected)


def test_a_prediction_becomes_a_frame():
    model = random_model(observed_labels=list("abcdef"))
    result = model.predict(SIGNAL / 10)
    frame = result.to_frame("c")
    assert_array_equal(frame.index, result.time)
    assert_array_equal(frame["y0"], result.outputs[0])
    assert np.allclose(frame["c"], result.observations[2])
    ensemble = model.predict([SIGNAL / 20, SIGNAL / 10]).to_frame("c")
    pd.testing.assert_frame_equal(ensemble.loc[1], frame)


def test_pandas_is_not_imported():
    program = (
        "import sys, opinf_nonint as oi\n"
        "oi.adapters.from_step(lambda x, u: x + u, 1, dt=1, n_inputs=1).step({'u0': [1, 2]})\n"
        "assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
