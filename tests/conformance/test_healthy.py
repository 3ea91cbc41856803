"""The checks raise no false alarm, and treat the solver gently."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import opinf_nonint as oi
from opinf_nonint.protocol.conformance import QUICK_CHECK_STEPS, quick_check
from opinf_nonint.protocol.conformance.rounding import Rounding
from tests.support import faulty
from tests.support.faulty import Forced, Healthy, TwoStep, dense, printing, rod


class Single(Healthy):
    def report(self):
        return super().report().astype(np.float32)


class Bilinear(Healthy):
    def advance(self, u):
        return self.A @ self.x * (1 - 0.1 * u)


class Adaptive(Healthy):
    """One call of an adaptive integrator covers all the steps."""

    rtol = 1e-6

    def step(self, inputs):
        steps = inputs.shape[1]
        states = self.x[:, np.newaxis]
        if steps:
            states = solve_ivp(
                lambda t, x: self.A @ x - x + self.B @ inputs[:, min(int(t), steps - 1)],
                (0, steps),
                self.x,
                t_eval=np.arange(steps + 1),
                rtol=self.rtol,
                atol=1e-3 * self.rtol,
            ).y
        self.x = states[:, -1].copy()
        return oi.Trajectory(states[self.observed], states[-1:])


SPRING = np.array([[1, 0.01], [-0.01, 0.99]]), np.array([[0], [0.01]])
NO_INPUTS = rod()[0], np.empty((12, 0))

HEALTHY = {
    "plain": Healthy,
    "dense": lambda: Healthy(dense()),
    "300 K": lambda: Healthy(reference=300.0),
    "tiny units": lambda: Healthy((rod()[0], 1e-12 * rod()[1])),
    "huge units": lambda: Healthy((rod()[0], 1e12 * rod()[1])),
    "clock": Forced,
    "multistep": TwoStep,
    "6 digits": printing("%.6g"),
    "6 digits at 300 K": lambda: printing("%.6g")(reference=300.0),
    "4 digits at 300 K": lambda: printing("%.3e")(reference=300.0),
    "6 decimals, faint": lambda: printing("%.6f")((rod()[0], 1e-5 * rod()[1])),
    "single precision": lambda: Single(reference=300.0),
    "restart only": lambda: Healthy(restart_only=True),
    "no inputs": lambda: Healthy(NO_INPUTS),
    "no outputs": lambda: Healthy(outputs=0),
    "nothing to vary": lambda: Healthy(NO_INPUTS, outputs=0, restart_only=True),
    "far from the input": lambda: Healthy(rod(200), observed=[150, 199], outputs=0),
    "far, 6 digits at 300 K": lambda: printing("%.6g")(rod(40), [30], 300.0, outputs=0),
    "position of a mass": lambda: Healthy(SPRING, observed=[0], outputs=0),
    "seen first by the output": lambda: Healthy(rod(coupling=0.4), observed=[1, 5]),
    "input times state": Bilinear,
    "square of the input": faulty.driven_by(lambda solver, u: u**2),
    "product of inputs": lambda: faulty.driven_by(lambda solver, u: u * u[::-1])(dense()),
    "adaptive": Adaptive,
    "ode": lambda: oi.adapters.from_ode(lambda t, x, u: u - x**3 + t, 2, dt=0.1, n_inputs=1),
}


@pytest.mark.parametrize("name", HEALTHY)
def test_a_healthy_solver_has_no_finding(name):
    assert oi.check(HEALTHY[name](), (-1, 1)).findings == ()
    assert quick_check(HEALTHY[name](), -1, 1).findings == ()


@pytest.mark.parametrize("name", oi.simulators.__all__)
def test_the_reference_simulators_have_no_finding(name):
    assert oi.check(getattr(oi.simulators, name)()).findings == ()


def test_a_loose_adaptive_integrator_passes():
    solver = Adaptive()
    solver.rtol = 1e-3
    assert oi.check(solver).ok
    assert quick_check(solver, 0, 1).ok


def test_one_hidden_component_is_told_as_ambiguous():
    result = oi.check(Healthy(rod(coupling=0.3), observed=[1, 5], outputs=0))
    (finding,) = result.findings
    assert result.ok
    assert finding.code == "late-input"
    assert "cannot be told apart" in finding.cause


def test_an_input_too_faint_for_six_digits_is_a_warning_without_a_range():
    solver = printing("%.6g")((rod()[0], 1e-7 * rod()[1]), reference=300.0)
    result = oi.check(solver, max_steps=64)
    assert [(f.code, f.severity) for f in result.findings] == [("dead-input", "warning")]
    assert oi.check(solver, (0, 1e7)).findings == ()


def test_a_long_delay_is_noted():
    assert "cannot be told" in oi.check(HEALTHY["far from the input"](), (0, 1)).notes[0]


def test_a_projecting_model_gets_the_read_back_warning_only():
    class Projecting(Healthy):
        basis = np.linalg.qr(np.random.default_rng(0).standard_normal((8, 3)))[0]

        def write(self, deviation):
            self.x = self.basis @ (self.basis.T @ deviation)

        def advance(self, u):
            return self.basis @ (self.basis.T @ super().advance(u))

    solver = Projecting(dense(), observed=range(8), reference=300.0)
    for result in (oi.check(solver), quick_check(solver, 0, 1)):
        assert [(f.code, f.severity) for f in result.findings] == [("read-back", "warning")]


@pytest.mark.parametrize("observed", [[0, 3, 6], [11]], ids=["signal", "no signal yet"])
@pytest.mark.parametrize(
    "solver",
    [
        faulty.noisy_readings(1e-8),
        faulty.noisy_readings(1e-3),
        faulty.noisy_readings(1e-3, relative=True),
        faulty.noisy_state(1e-9),
        faulty.noisy_state(1e-5),
    ],
)
def test_slight_noise_stays_learnable(solver, observed):
    for seed in range(30):
        result = quick_check(solver(observed=observed, outputs=seed % 2, seed=seed), 0, 1)
        assert result.ok, str(result)
        assert result.steps <= QUICK_CHECK_STEPS <= 24


def test_very_slight_noise_is_only_a_warning():
    result = oi.check(faulty.noisy_readings(1e-7)())
    assert [(f.code, f.severity) for f in result.findings] == [("repeatability", "warning")]


@given(
    st.lists(
        st.lists(st.floats(-1e3, 1e3).map(lambda x: round(x, 3)), min_size=2, max_size=2),
        min_size=2,
        max_size=2,
    )
)
def test_inputs_stay_in_range_and_states_stay_near(bounds):
    low, high = np.sort(bounds, axis=0)
    solver = Healthy(dense(), reference=300.0)
    assert oi.check(solver, (low, high)).ok
    assert quick_check(solver, low, high).ok
    assert ((low <= solver.seen_inputs) & (solver.seen_inputs <= high)).all()
    assert np.abs(np.array(solver.seen_states) - 300).max() < 1


def test_each_field_is_disturbed_at_its_own_scale():
    seen = []

    def step(x, u):
        seen.append(x)
        return x + u * [1, 1e-12]

    units = {"observed_units": ["Pa", "mol"]}
    assert oi.check(oi.adapters.from_step(step, [1e5, 1e-9], dt=1, n_inputs=1, **units)).ok
    np.testing.assert_allclose(np.array(seen) / [1e5, 1e-9], 1, atol=0.02)


def test_parameters_reach_the_solver_and_it_is_left_at_rest():
    seen = set()

    def step(x, u, rate):
        seen.add(rate)
        return rate * x + u

    simulator = oi.adapters.from_step(step, 2, dt=1, n_inputs=1, parameters={"rate": 0.5})
    assert oi.check(simulator, parameters={"rate": 0.25}).ok
    assert seen == {0.25}
    assert not simulator.step([]).observations.any()


def test_a_million_components_take_little_memory():
    size = 1_000_000

    def step(x, u):
        x *= 0.5
        x[123_457] += u[0]
        return x

    simulator = oi.adapters.from_step(step, size, dt=1, n_inputs=1)
    tracemalloc.start()
    try:
        assert quick_check(simulator, 0, 1).findings == ()
        assert tracemalloc.get_traced_memory()[1] < 20 * 8 * size
        assert oi.check(simulator).findings == ()
        assert tracemalloc.get_traced_memory()[1] < 35 * 8 * size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("form", "unit"), [("%.5e", 1e-3), ("%.4f", 1e-4), ("%.8e", 1e-6), ("%r", 3e-10)]
)
def test_rounding_is_recognized(form, unit):
    values = np.random.default_rng(0).uniform(200, 300, 20).tolist()
    rounding = Rounding.of(np.array([float(form % value) for value in values]))
    assert unit <= rounding.unit(300.0) * 1.001 <= 4 * unit
