"""The reference simulators as simulators: sizes, options, and stability over their ranges."""

import pickle

import numpy as np
import pytest

from benchmarks import paper_inputs
from opinf_nonint import simulators
from opinf_nonint.simulators import _convection_diffusion
from tests.support.contract import check_contract

RANGES = {
    "convection_diffusion": (-2, 2),
    "diffusion_reaction": (-3, 996),
    "chafee_infante": (0, 10),
    "burgers": (0, 2),
}


@pytest.mark.parametrize("name", RANGES)
def test_contract_on_a_worker(name):
    check_contract(lambda: pickle.loads(pickle.dumps(getattr(simulators, name)())), RANGES[name])


@pytest.mark.parametrize(
    ("name", "states", "observed", "inputs", "outputs", "dt"),
    [
        ("convection_diffusion", 1421, 284, 5, 1, 1e-5),
        ("diffusion_reaction", 4096, 819, 1, 0, 1e-2),
        ("chafee_infante", 128, 25, 1, 1, 1e-5),
        ("burgers", 128, 25, 1, 1, 1e-4),
    ],
)
def test_sizes_and_observed_components(name, states, observed, inputs, outputs, dt):
    make = getattr(simulators, name)
    part, whole = make(), make(observed=1.0)
    info = part.info
    assert (info.n_observed, info.n_inputs, info.n_outputs) == (observed, inputs, outputs)
    assert (whole.info.n_observed, info.dt) == (states, dt)
    assert make(observed=range(observed)).info.version != info.version
    test = getattr(paper_inputs, f"{name}_test")(200)
    rows = np.ceil(np.linspace(0, states - 1, observed)).astype(int)
    np.testing.assert_array_equal(part.step(test).observations, whole.step(test).observations[rows])


@pytest.mark.parametrize(
    ("name", "parameters", "bound"),
    [
        ("diffusion_reaction", {"mu": 1.0}, 10),
        ("diffusion_reaction", {"mu": 1.5}, 19),
        ("burgers", {"viscosity": 0.1}, 2.001),
        ("burgers", {"viscosity": 1.0}, 2.001),
        ("chafee_infante", {}, 10),
    ],
)
def test_jumps_between_the_ends_of_the_range_stay_bounded(name, parameters, bound):
    low, high = RANGES[name]
    inputs = np.repeat([high, low, high, low, high], [8_000, 1, 1, 1_000, 1_000])
    assert np.abs(getattr(simulators, name)(**parameters).step(inputs).observations).max() <= bound


@pytest.mark.parametrize(
    ("name", "degree"), [("chafee_infante", 3), ("burgers", 2), ("diffusion_reaction", 3)]
)
def test_a_step_is_a_polynomial_in_the_state_plus_a_multiple_of_the_input(name, degree):
    simulator = getattr(simulators, name)(observed=1.0, size=8)
    direction = np.random.default_rng(0).standard_normal(simulator.info.n_observed)

    def step(amount, u):
        simulator.set_state(amount * direction)
        return simulator.step([u]).observations[:, 1]

    line = [step(amount, 0) for amount in range(degree + 2)]
    assert np.abs(np.diff(line, degree, axis=0)).max() > 1e-6
    np.testing.assert_allclose(np.diff(line, degree + 1, axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(step(2, 3) - line[2], 3 * (step(0, 1) - line[0]), atol=1e-13)


@pytest.mark.parametrize("mass", ["lumped", "consistent"])
def test_the_exposed_matrices_are_the_simulators(mass):
    A, B, C = _convection_diffusion.matrices((10, 4), mass=mass)
    u = np.arange(5.0)
    result = simulators.convection_diffusion(1.0, cells=(10, 4), mass=mass).step(np.c_[u, u])
    np.testing.assert_allclose(result.observations[:, 2], A @ B @ u + B @ u, atol=1e-15)
    np.testing.assert_allclose(result.outputs, C @ result.observations)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("chafee_infante", {"size": 256}, r"dt below 7\.59e-06"),
        ("chafee_infante", {"size": 12.5}, "size"),
        ("burgers", {"viscosity": 2.0}, "unstable"),
        ("burgers", {"viscosity": 0.0}, "positive"),
        ("diffusion_reaction", {"diffusivity": 1.0}, "unstable"),
        ("convection_diffusion", {"cells": (20, 5), "dt": 1e-2}, "unstable"),
        ("convection_diffusion", {"cells": (12, 5)}, "multiple of 5"),
        ("convection_diffusion", {"cells": 10}, "one number per axis"),
        ("convection_diffusion", {"mass": "exact"}, "lumped"),
    ],
)
def test_bad_options_are_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(simulators, name)(**options)
