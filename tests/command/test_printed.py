"""Numbers as legacy solvers print them."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opinf_nonint.adapters.command.printed import FieldError, parse_line


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("  7.250000D+01 -1.0d-02 2Q3", [72.5, -0.01, 2000]),
        (" 0.500000-101 -0.750000+200 0.1E+01", [5e-102, -7.5e199, 1]),
        ("-0.3500E+02-0.1000E-01-0.4000E+00", [-35, -0.01, -0.4]),
        ("0.3500E+020.1000E-01", [35, 0.01]),
        ("0.3500E+0020.1000E-001", [35, 0.01]),
        ("-0.2000-105-0.2000-1060.1000E+01", [-2e-106, -2e-107, 1]),
        ("   1.2500-120.7500", [1.25, -120.75]),
        ("  12-0.5000", [12, -0.5]),
        (" 3*7.5 , 2*-1D0,4", [7.5, 7.5, 7.5, -1, -1, 4]),
        ('"1.5","2",', [1.5, 2]),
        ("1,5;-2,25", [1.5, -2.25]),
        ("1,5\t-2,25", [1.5, -2.25]),
        ("1,5", [1, 5]),
        ("+Infinity -1.#INF00", [math.inf, -math.inf]),
        ("   ", []),
    ],
)
def test_reads(line, values):
    assert parse_line(line) == values


@pytest.mark.parametrize("text", ["NaN", "-nan(ind)", "1.#QNAN0", "-1.#IND", "NaNQ"])
def test_not_a_number(text):
    assert math.isnan(parse_line(f"1.0D0 {text}")[1])


def test_fixed_fields_that_touch_need_their_width():
    with pytest.raises(FieldError, match="field_width"):
        parse_line("12.50013.250")
    assert parse_line("12.50013.250 1.000", 6) == [12.5, 13.25, 1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("  2.50 ******  1.00", "field 2 .* overflowed"),
        ("  2.50  1.00******", "field 3 .* overflowed"),
        ("1.0,,2.0", "field 2"),
        ("1_000", "not a number"),
        ("2031-05-17", "not a number"),
        ("1.5K", "not a number"),
    ],
)
def test_refuses(line, message):
    with pytest.raises(FieldError, match=message):
        parse_line(line)


def fortran(value, letter):
    """``value`` in Fortran's format E14.7, unpadded, and the number that this text means."""
    mantissa, exponent = f"{abs(value):.6e}".split("e")
    digits = f"{'-' * (value < 0)}0.{mantissa.replace('.', '')}"
    power = int(exponent) + 1
    text = f"{digits}{letter}{power:+03d}" if abs(power) < 100 else f"{digits}{power:+04d}"
    return text, float(f"{digits}e{power}")


@settings(max_examples=300)
@given(st.lists(st.floats(-1e300, 1e300), min_size=1, max_size=6), st.sampled_from("EDd"))
def test_fortran_fields_read_back(values, letter):
    texts, meant = zip(*(fortran(value, letter) for value in values), strict=True)
    assert parse_line("".join(text.rjust(14) for text in texts)) == list(meant)


@settings(max_examples=300)
@given(st.text("019.+-*EDn,; ", max_size=7))
def test_any_line_gives_numbers_or_a_field_error(line):
    try:
        assert all(isinstance(value, float) for value in parse_line(line))
    except FieldError as error:
        assert error.field >= 1
