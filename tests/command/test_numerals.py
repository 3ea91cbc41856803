"""How templates write numbers."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from opinf_nonint.adapters.command import CommandSettings
from opinf_nonint.adapters.command.deck import Case, Deck
from opinf_nonint.adapters.command.numerals import number_writer
from opinf_nonint.protocol import SimulatorError
from opinf_nonint.sampling import Burst, Campaign
from tests.support.executables import scripted

LONG = -8.723644367931629e-05
REALS = st.floats(-1e98, 1e98).filter(lambda x: x == 0 or abs(x) > 1e-98)


def filled(folder, template, inputs=((LONG,),), first_step=0, **settings):
    (folder / "deck").write_text("{% if not inputs %}{% endif %}" + template)
    shared = {"dt": 2.0, "n_inputs": len(inputs), "observed": "out", "templates": {"in": "deck"}}
    deck = Deck(CommandSettings(command=["solver"], **shared | settings), folder)
    case = Case(np.array(inputs, float), np.full(len(inputs), 7.0), first_step, None, {})
    deck.write(folder, case)
    return (folder / "in").read_text()


@given(REALS)
def test_by_default_a_number_fits_20_characters_and_keeps_14_digits(value):
    text = number_writer(None)(value)
    assert len(text) <= 20
    assert float(text) == pytest.approx(value, rel=5.1e-14, abs=0)
    assert text == repr(value) or len(repr(value)) > 20


@given(REALS, st.integers(8, 24))
def test_a_number_fills_its_columns_with_as_many_digits_as_fit(value, width):
    text = number_writer(width)(value)
    assert len(text) == width
    assert "." in text
    assert float(text) == pytest.approx(value, rel=0.51 * 10.0 ** (7 - width), abs=0)


@pytest.mark.parametrize(
    "template",
    [
        "{{ inputs[0][0] }}",
        "{{ inputs[0] | join(',') }}",
        "{{ inputs | table }}",
        "{{ inputs }}",
        "{{ [inputs[0][0] * 1] | join }}",
        "{{ '' ~ (inputs[0][0] + 0) }}",
        "{{ '%s' % -(-inputs[0][0]) }}",
        "{{ '{}'.format(inputs[0] | sum) }}",
        "{{ inputs[0] | map('round', 30) | join }}",
        "{% set d = {0: [[]]} %}{% set _ = d.get(0).append(inputs[0][0]) %}{{ d[0][1] }}",
        "{{ -8.723644367931629e-05 }}",
        "{% set u = 2 * inputs[0][0] %}{% filter trim %} {{ u / 2 }} {% endfilter %}",
        "{% macro m() %}{{ caller() }}{% endmacro %}"
        "{% call m() %}{{ inputs[0][0] / 1 }}{% endcall %}",
    ],
)
def test_no_way_into_the_text_gives_a_long_number(tmp_path, template):
    assert filled(tmp_path, template).strip("[]") == "-8.72364436793163e-5"


@pytest.mark.parametrize(
    ("number_format", "text"),
    [
        (8, "1|     2.0|-8.72e-5|-0.0001"),
        (16, "1|             2.0|-8.7236443679e-5|-0.0001"),
        ("%11.3E", "1|  2.000E+00| -8.724E-05|-0.0001"),
        ("%r", f"1|2.0|{LONG}|-0.0001"),
    ],
)
def test_the_format_key_leaves_counts_and_explicit_formats(tmp_path, number_format, text):
    template = "{{ steps }}|{{ dt }}|{{ inputs | table }}|{{ inputs | table('%.4f') }}"
    assert filled(tmp_path, template, number_format=number_format) == text


def test_a_number_that_overflows_its_format_is_refused(tmp_path):
    with pytest.raises(SimulatorError, match=r"123456\.000 does not fit .* number_format = 8"):
        filled(tmp_path, "{{ inputs | table }}", [[123456]], number_format="%8.3f")


@pytest.mark.parametrize("number_format", [5, "F8.3", "%d", "%e %e"])
def test_a_bad_format_is_refused_at_once(tmp_path, number_format):
    with pytest.raises(ValueError, match="number_format"):
        filled(tmp_path, "", number_format=number_format)


def test_a_staircase_holds_each_input_over_its_step(tmp_path):
    inputs = [[1, 5, 2], [-1, 0, 3]]
    time, *columns = np.loadtxt(
        filled(tmp_path, "{{ inputs | staircase }}", inputs, 10).splitlines(), unpack=True
    )
    for column, row in zip(columns, inputs, strict=True):
        held = np.interp([20, 20.01, 22, 22.01, 24, 24.01, 26], time, column)
        assert held.tolist() == [7, *np.repeat(row, 2)]


@pytest.mark.parametrize("which", ["1", "'flow'"])
def test_a_staircase_of_one_input(tmp_path, which):
    template = "{{ inputs | staircase(WHICH, separator=', ', rise=0.25) }}".replace("WHICH", which)
    text = filled(tmp_path, template, [[1], [3]], input_labels=["heat", "flow"])
    assert text == "0.0, 7.0\n0.5, 3.0\n2.0, 3.0"


@pytest.mark.parametrize(
    ("template", "message"),
    [
        ("{{ inputs | staircase(format='%.1f') }}", "both written as 0.0"),
        ("{{ inputs | staircase('flux') }}", "no input 'flux'"),
        ("{{ inputs | staircase(rise=1) }}", "between 0 and 1"),
        ("{{ times | staircase }}", "takes the inputs"),
    ],
)
def test_a_staircase_that_would_be_wrong_is_refused(tmp_path, template, message):
    with pytest.raises(SimulatorError, match=message):
        filled(tmp_path, template)


@pytest.mark.parametrize(
    ("number", "is_told"),
    [("{{ u }}", True), ("{{ 2 * u }}", True), ("{{ '%.9e' | format(u) }}", False)],
)
def test_a_store_that_may_hold_long_numbers_is_reused_with_one_warning(tmp_path, number, is_told):
    script = f"print(0)\n{{% for (u,) in inputs %}}print({number})\n{{% endfor %}}"
    simulator = scripted(tmp_path, script, observed="stdout.txt", n_inputs=1)

    def sample():
        events = []
        with (
            warnings.catch_warnings(record=True, action="always") as told,
            Campaign(simulator, store=tmp_path / "store", progress=events.append) as campaign,
        ):
            campaign.begin({})
            campaign.run([Burst(np.ones((1, 3)))], "sampling")
        return events[-1].steps_reused, ["delete that folder" in str(one.message) for one in told]

    assert sample() == (0, [])
    manifest = tmp_path / "store" / "store.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 1}))
    assert sample() == (3, [True] * is_told)
    assert sample() == (3, [])
