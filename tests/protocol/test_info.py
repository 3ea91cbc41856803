"""What a simulator may say of itself."""

import json
import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import opinf_nonint as oi


def info(**fields):
    return oi.SimulatorInfo(**{"n_observed": 2, "n_inputs": 1, "n_outputs": 0, "dt": 0.1} | fields)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("n_observed", 0),
        ("n_observed", 2.0),
        ("n_inputs", -1),
        ("n_outputs", True),
        ("dt", 0),
        ("dt", np.nan),
        ("dt", "0.1"),
        ("parameters", ["mu"]),
        ("input_labels", ["a", "b"]),
        ("observed_units", ["K"]),
    ],
)
def test_a_bad_field_is_named(field, value):
    with pytest.raises(ValueError, match=field):
        info(**{field: value})


def test_it_cannot_be_changed():
    defaults = {"mu": 1.0}
    described = info(parameters=defaults)
    defaults["mu"] = 2.0
    assert described.parameters == {"mu": 1.0}
    with pytest.raises(FrozenInstanceError):
        described.dt = 1.0
    with pytest.raises(TypeError):
        described.parameters["mu"] = 3.0


def test_it_travels_as_plain_values_and_to_workers():
    described = info(n_observed=np.int64(2), parameters={"mu": np.float32(1)}, input_labels="flux")
    assert described.input_labels == ("flux",)
    copy = oi.SimulatorInfo(**json.loads(json.dumps(described.as_dict())))
    assert copy == described == pickle.loads(pickle.dumps(described))
    assert hash(copy) == hash(described)


def test_parameters_are_completed_from_the_defaults():
    described = info(parameters={"a": 1, "b": 2})
    assert described.resolve_parameters(None) == {"a": 1, "b": 2}
    assert described.resolve_parameters({"b": 5}) == {"a": 1, "b": 5}
    assert described.resolve_parameters(np.array([3, 4])) == {"a": 3, "b": 4}
    assert info(parameters={"a": 1}).resolve_parameters(7) == {"a": 7}


@pytest.mark.parametrize(
    ("given", "message"),
    [({"c": 1}, "'c'; it has: a, b"), ([1], "a, b"), ({"a": np.inf}, "finite")],
)
def test_bad_parameters_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        info(parameters={"a": 1, "b": 2}).resolve_parameters(given)
