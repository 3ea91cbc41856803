"""Wrapping the matrices of a linear system."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, sparse

from opinf_nonint.adapters import from_matrices
from opinf_nonint.adapters.linear import schemes
from opinf_nonint.protocol import SimulatorDivergedError
from tests.support.contract import check_contract

STORAGES = [np.asarray, sparse.csr_array, sparse.coo_matrix]


def system(seed=0, size=5):
    """A, B, C, D and E; A is stable both as continuous and as discrete."""
    rng = np.random.default_rng(seed)
    A, E = (0.3 * M / np.linalg.norm(M, 2) for M in rng.standard_normal((2, size, size)))
    ports = (rng.standard_normal(shape) for shape in ((size, 2), (3, size), (3, 2)))
    return A - 0.5 * np.eye(size), *ports, E + np.eye(size)


@pytest.fixture
def never_dense(monkeypatch):
    monkeypatch.setattr(schemes, "DENSE_LIMIT", 0)


@pytest.mark.parametrize("continuous", [True, False])
@pytest.mark.parametrize("given", ["A", "AB", "AC", "ABCD", "ABCDE"])
def test_contract(continuous, given):
    matrices = {name: M for name, M in zip("ABCDE", system(), strict=True) if name in given}
    check_contract(lambda: from_matrices(**matrices, dt=0.1, continuous=continuous, observed=0.4))


@pytest.mark.parametrize("continuous", [True, False])
def test_a_large_sparse_system_keeps_the_contract_on_a_worker(continuous):
    size = 20_000
    A = sparse.diags_array([0.2, -0.5, 0.2], offsets=[-1, 0, 1], shape=(size, size))
    E, B = sparse.eye_array(size) - 0.1 * A, np.eye(size, 1)
    simulator = from_matrices(A, B, B.T, E=E, dt=0.1, continuous=continuous, observed=0.01)
    check_contract(lambda: pickle.loads(pickle.dumps(simulator)))


@given(st.integers(0, 999), st.integers(1, 9), st.sampled_from(STORAGES), st.booleans())
def test_it_equals_scipy_with_the_feedthrough_a_step_behind(seed, size, storage, continuous):
    A, B, C, D, E = system(seed, size)
    inputs = np.random.default_rng(seed).standard_normal((2, 12))
    plain = np.linalg.solve(E, A), np.linalg.solve(E, B), C, 0 * D
    discrete = signal.cont2discrete(plain, 0.7, "zoh") if continuous else (*plain, 0.7)
    _, outputs, states = signal.dlsim(discrete, np.pad(inputs, ((0, 0), (0, 1))).T)
    result = from_matrices(
        *map(storage, (A, B, C, D)), E=storage(E), dt=0.7, continuous=continuous
    ).step(inputs)
    np.testing.assert_allclose(result.observations, states.T, atol=1e-11)
    expected = outputs.T + D @ np.pad(inputs, ((0, 0), (1, 0)))
    np.testing.assert_allclose(result.outputs, expected, atol=1e-11)


def test_units_do_not_cost_accuracy():
    A, B, *_ = system()
    units, inputs = np.logspace(-9, 9, 5)[:, None], np.ones((2, 10))
    plain = from_matrices(A, B, dt=1, continuous=True).step(inputs)
    scaled = from_matrices(units * A / units.T, 1e12 * units * B, dt=1, continuous=True)
    np.testing.assert_allclose(scaled.step(inputs).observations / 1e12 / units, plain.observations)


def test_the_sparse_rule_is_of_third_order(never_dense):
    A, B, *_, E = system()
    exact = from_matrices(A, B, E=E, dt=2, continuous=True).step(np.ones((2, 1))).observations
    errors = []
    for steps in (8, 16):
        simulator = from_matrices(sparse.csr_array(A), B, E=E, dt=2 / steps, continuous=True)
        errors.append(abs(simulator.step(np.ones((2, steps))).observations[:, -1] - exact[:, 1]))
    assert np.log2(errors[0].max() / errors[1].max()) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("storage", STORAGES[:2])
@pytest.mark.parametrize("mass", [0.0, 1e-14])
def test_an_algebraic_or_very_stiff_equation_holds_after_one_step(storage, mass, never_dense):
    A, E = [[0.0, 1], [-1, -1]], np.diag([1, mass])  # x' = y and 0 = u - x - y
    simulator = from_matrices(storage(np.array(A)), [0, 1], E=E, dt=0.01, continuous=True)
    x, y = simulator.step(np.ones(50)).observations
    np.testing.assert_allclose(x, 1 - np.exp(-0.01 * np.arange(51)), atol=1e-7)
    np.testing.assert_allclose((x + y)[1:], 1, atol=1e-10)


def test_small_integers_do_not_wrap_around():
    B = sparse.coo_array((np.uint8([200, 200]), ([0, 0], [0, 0])))
    simulator = from_matrices(np.int16([[0]]), B, np.uint8([[200]]), 0, dt=1, continuous=False)
    assert simulator.step([1]).outputs.tolist() == [[0, 80_000]]


def test_the_callers_matrices_are_neither_kept_nor_changed():
    A = sparse.csr_array((np.array([0.5, 0.0]), [0, 1], [0, 2, 2]), shape=(2, 2))
    simulator = from_matrices(A, [1, 0], dt=1, continuous=False)
    assert A.data.tolist() == [0.5, 0]
    A.data[:] = 9
    assert pickle.loads(pickle.dumps(simulator)).step([1, 0]).observations[0, 2] == 0.5


def test_the_version_follows_the_system_and_not_its_storage():
    A, B, C, D, E = system()
    same = {"A": A, "B": B, "C": C, "D": D, "E": E, "dt": 1, "continuous": True, "observed": [0]}
    changes = [{name: same[name] * (1 + 1e-15)} for name in "ABCDE"]
    changes += [{}, {"continuous": False}, {"observed": [1]}]
    versions = {from_matrices(**same | change).info.version for change in changes}
    assert len(versions) == len(changes)
    assert from_matrices(**same | {"A": sparse.csc_array(A)}).info.version in versions


@pytest.mark.parametrize("continuous", [True, False])
def test_divergence_is_reported(continuous):
    with pytest.raises(SimulatorDivergedError):
        from_matrices([[1e3]], [1], dt=1, continuous=continuous).step(np.ones(200))


@pytest.mark.parametrize("storage", STORAGES[:2])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": np.ones((2, 3))}, "A must be square"),
        ({"A": np.eye(3) * 1j}, "A is complex"),
        ({"A": np.diag([1, np.nan, 1])}, "A must be finite"),
        ({"B": np.ones((2, 3))}, "B must have 3 rows.*transpose"),
        ({"C": np.ones((1, 4))}, "C must have 3 columns"),
        ({"D": np.ones((2, 2))}, "D must have shape"),
        ({"E": np.eye(2)}, "E must have the shape of A"),
        ({"E": np.diag([1, 1, 0])}, "E is singular"),
        ({"E": np.diag([1, 1, 0]), "A": np.diag([1, 1, 0]), "continuous": True}, "pencil"),
    ],
)
def test_a_bad_system_is_explained(storage, change, message):
    given = {"A": np.eye(3), "dt": 1, "continuous": False} | change
    with pytest.raises(ValueError, match=message):
        from_matrices(**{k: storage(v) if k.isupper() else v for k, v in given.items()})
