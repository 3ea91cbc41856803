"""Stagewise and batch inference recover what the paper proves they recover."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opinf_nonint as oi
from benchmarks.paper_inputs import chafee_infante_test, convection_diffusion_test
from opinf_nonint.adapters.observed import observed_indices
from opinf_nonint.simulators._convection_diffusion import matrices
from tests.support.oracles import (
    Watched,
    compress,
    embedded,
    intrusive_memory,
    linear_simulator,
    random_system,
    relative,
    smooth_inputs,
    true_errors,
)

pytestmark = pytest.mark.filterwarnings("ignore::opinf_nonint.AccuracyWarning")
both_methods = pytest.mark.parametrize("method", ["stagewise", "batch"])


def assert_recovers(model, system, observed, lag, tolerance=1e-9):
    Q = embedded(model.basis, observed, len(system[0]))
    expected = intrusive_memory(*system, Q, lag)
    for true, found in zip(expected, model.memory_operators(lag), strict=True):
        assert true.shape == found.shape
        assert np.linalg.norm(true - found) <= tolerance * np.linalg.norm(true)


@both_methods
@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    size=st.integers(6, 16),
    rank=st.integers(1, 3),
    n_inputs=st.integers(0, 3),
    n_outputs=st.integers(0, 2),
    lag=st.integers(1, 15),
    input_range=st.sampled_from([(0, 1), (-3, 2), (5, 6)]),
)
def test_propositions_on_random_systems(
    method, seed, size, rank, n_inputs, n_outputs, lag, input_range
):
    system, observed = random_system(seed, size, n_inputs, n_outputs), [0, 2, 3, 5]
    simulator = linear_simulator(*system, observed)
    model = oi.learn(simulator, input_range, method=method, rank=rank, lag=lag, horizon=40)
    assert model.degree == 1
    assert_recovers(model, system, observed, lag)


@both_methods
def test_propositions_on_convection_diffusion(method):
    system = matrices()
    simulator = oi.simulators.convection_diffusion(observed=0.6)
    model = oi.learn(simulator, (0, 2), method=method, rank=10, lag=100, horizon=1000)
    assert_recovers(model, system, observed_indices(0.6, len(system[0])), 100)

    # 102 columns, so L = K - 2: nothing is truncated.
    inputs = convection_diffusion_test()[:, :101]
    simulator.set_state()
    true, V = simulator.step(inputs).observations, model.basis
    error = relative(true, model.predict(inputs).observations)
    assert error == pytest.approx(relative(true, V @ V.T @ true), rel=1e-9)


@both_methods
def test_chained_starts_recover_a_short_memory(method):
    system, observed = random_system(1), [0, 2, 3, 5]
    simulator = linear_simulator(*system, observed)
    model = oi.learn(
        simulator, (-1, 1), method=method, rank=3, lag=5, starts="chained", bursts=30, horizon=50
    )
    assert_recovers(model, system, observed, 5)


def test_plain_reprojection_gives_the_galerkin_model():
    (A, B, C), observed = random_system(2), [0, 2, 3, 5]
    watched = Watched(linear_simulator(A, B, C, observed))
    model = oi.learn(
        watched, (-1, 1), method="stagewise", rank=3, lag=0, starts="chained", bursts=40, horizon=50
    )
    Q, found = embedded(model.basis, observed, len(A)), model.markovian_operators()
    np.testing.assert_allclose(found["polynomial"][1], Q.T @ A @ Q, atol=1e-11)
    np.testing.assert_allclose(found["B"], Q.T @ B, atol=1e-11)
    np.testing.assert_allclose(found["C"], C @ Q, atol=1e-11)
    assert sum(inputs.shape[1] == 1 for inputs in watched.inputs) >= 40


@both_methods
@pytest.mark.parametrize("degree", [3, None])
def test_polynomial_operators_are_the_galerkin_ones(method, degree):
    rng, size, observed = np.random.default_rng(3), 8, [0, 1, 3, 4, 6]
    A, B, C = random_system(3, size, norm=0.6)
    c = 0.05 * rng.normal(size=size)
    A2, A3 = 0.02 * rng.normal(size=(size,) * 3), 0.005 * rng.normal(size=(size,) * 4)
    simulator = oi.adapters.from_step(
        lambda x, u: c + A @ x + A2 @ x @ x + A3 @ x @ x @ x + B @ u,
        size,
        dt=1.0,
        n_inputs=2,
        observed=observed,
        output=C,
    )
    model = oi.learn(
        simulator, (-0.2, 0.2), method=method, rank=4, degree=degree, lag=3, horizon=50
    )
    Q, found = embedded(model.basis, observed, size), model.markovian_operators()
    galerkin = {
        1: Q.T @ A @ Q,
        2: compress(np.einsum("ia,ijk,jb,kc->abc", Q, A2, Q, Q)),
        3: compress(np.einsum("ia,ijkl,jb,kc,ld->abcd", Q, A3, Q, Q, Q, optimize=True)),
    }
    for power, operator in galerkin.items():
        assert relative(operator, found["polynomial"][power]) < 1e-8
    assert relative(Q.T @ c, found["constant"]) < 1e-8
    assert relative(Q.T @ B, found["B"]) < 1e-8


@pytest.mark.parametrize(("observed", "bound"), [(0.4, 0.2), (0.6, 0.13), (0.8, 0.09)])
def test_memory_rescues_chafee_infante(observed, bound):
    simulator, inputs = oi.simulators.chafee_infante(observed), chafee_infante_test()
    options = {
        "method": "stagewise",
        "rank": 10,
        "degree": 3,
        "horizon": 400_000,
        "budget": 200_000,
    }
    with_memory = oi.learn(simulator, (0, 10), lag=60, **options)
    markovian = oi.ReducedModel.from_operators(**with_memory.markovian_operators())
    simulator.set_state()
    true = np.hstack([simulator.step(part).outputs[:, 1:] for part in np.split(inputs, 8, axis=1)])
    assert relative(true, with_memory.predict(inputs).outputs[:, 1:]) <= bound
    assert relative(true, markovian.predict(inputs).outputs[:, 1:]) == pytest.approx(1, abs=0.05)


@both_methods
def test_a_nonzero_reference_and_a_hidden_source(method):
    A, B, C = random_system(4, norm=0.5)
    rest, source = np.linspace(290, 310, len(A)), np.eye(len(A))[1]
    simulator = oi.adapters.from_step(
        lambda x, u: rest + A @ (x - rest) + B @ u + source,
        rest,
        dt=1.0,
        n_inputs=2,
        observed=[0, 2, 3],
        output=C,
    )
    model = oi.learn(simulator, (-1, 1), method=method, rank=3, lag=40, horizon=100)
    inputs = smooth_inputs(2, 100, -1, 1)
    assert max(true_errors(simulator, model, inputs)) < 1e-9
    assert max(true_errors(simulator, model, inputs, initial=[280.0, 300.0, 305.0])) < 1e-9
    assert model.report.verdict == "good"


def test_the_users_basis_need_not_be_orthonormal():
    simulator = linear_simulator(*random_system(5, norm=0.5), [0, 2, 3])
    basis = np.random.default_rng(0).normal(size=(3, 3))
    model = oi.learn(simulator, (-1, 1), method="stagewise", basis=basis, lag=40)
    np.testing.assert_array_equal(model.basis, basis)
    assert max(true_errors(simulator, model, smooth_inputs(2, 80, -1, 1))) < 1e-9


def test_a_tolerance_chooses_the_rank():
    simulator = oi.simulators.convection_diffusion(cells=(20, 5), dt=1e-4, observed=0.5)
    ranks = [
        oi.learn(simulator, (0, 1), method="stagewise", tolerance=tol, lag=2, horizon=300).rank
        for tol in (1e-1, 1e-3)
    ]
    assert ranks[0] < ranks[1]


def test_the_lag_is_chosen_when_not_given():
    simulator = linear_simulator(*random_system(6, norm=0.3), [0, 2, 3])
    model = oi.learn(simulator, (-1, 1), method="stagewise", horizon=200)
    assert 0 < model.lag < 60
    assert max(true_errors(simulator, model, smooth_inputs(2, 200, -1, 1))) < 1e-8


@both_methods
@pytest.mark.parametrize("values", [(0.2, 0.6), list(np.linspace(0.2, 0.6, 30))])
def test_operators_are_interpolated_between_parameters(method, values):
    A, B, C = random_system(7, norm=1.0)
    simulator = oi.adapters.from_step(
        lambda x, u, gain: gain * A @ x + B @ u,
        len(A),
        dt=1.0,
        n_inputs=2,
        observed=[0, 2, 3],
        output=C,
        parameters={"gain": 0.3},
    )
    model = oi.learn(
        simulator, (-1, 1), method=method, rank=3, lag=25, horizon=60, parameters={"gain": values}
    )
    inputs = smooth_inputs(2, 60, -1, 1)
    assert max(true_errors(simulator, model, inputs, parameters={"gain": 0.47})) < 1e-6
    with pytest.warns(oi.ExtrapolationWarning, match="gain"):
        model.predict(inputs, parameters={"gain": 0.7})


def test_round_off_growth_is_refused():
    simulator = oi.simulators.convection_diffusion(cells=(25, 7), dt=1e-4, observed=0.6)
    with pytest.raises(oi.LearningError, match=r"round-off grows.*designed starts"):
        oi.learn(
            simulator,
            (0, 2),
            method="stagewise",
            rank=10,
            lag=100,
            starts="chained",
            bursts=17,
            horizon=500,
        )


def test_rank_deficient_data_are_refused_unless_regularized():
    simulator = linear_simulator(*random_system(8), [0, 2, 3, 5])
    options = {"method": "stagewise", "rank": 4, "lag": 2, "starts": "chained", "bursts": 3}
    with pytest.raises(oi.LearningError, match=r"rank-deficient.*more bursts"):
        oi.learn(simulator, (-1, 1), horizon=50, **options)
    with pytest.warns(oi.AccuracyWarning, match="poor"):
        model = oi.learn(simulator, (-1, 1), horizon=50, regularization=1e-6, **options)
    assert model.report.verdict == "poor"
    assert model.report.condition > 1e13


@pytest.mark.parametrize("method", ["stagewise", "batch", "auto"])
def test_the_same_model_in_process_and_over_tcp(method):
    def make():
        return oi.simulators.chafee_infante(observed=0.4, size=16, dt=1e-3)

    options = {"method": method, "rank": 4, "lag": 8, "horizon": 200, "budget": 2500, "seed": 3}
    local = oi.learn(make(), (0, 2), **options)
    command = [
        "{python}",
        "-c",
        "import opinf_nonint as oi; "
        "oi.serve(oi.simulators.chafee_infante(observed=0.4, size=16, dt=1e-3), '{endpoint}')",
    ]
    with oi.adapters.launch(command) as remote:
        served = oi.learn(remote, (0, 2), **options)
    np.testing.assert_allclose(served.basis, local.basis, rtol=0, atol=1e-12)
    for name, array in local.terms[0].arrays().items():
        np.testing.assert_allclose(getattr(served.terms[0], name), array, rtol=1e-12, atol=1e-12)
