"""Each reference simulator against an exact solution: second order in space, first in time."""

import numpy as np
import pytest
from scipy import integrate, optimize, sparse, special

from opinf_nonint import simulators
from opinf_nonint.adapters import from_matrices
from opinf_nonint.simulators._convection_diffusion import assemble


def assert_order(errors, order):
    """``errors`` come from halving the mesh width or the time step each time."""
    np.testing.assert_allclose(-np.diff(np.log2(errors)), order, atol=0.15)


def final_state(simulator, start, inputs):
    simulator.set_state(start)
    return simulator.step(inputs).observations[:, -1]


def test_chafee_infante_against_its_steady_elliptic_solution():
    """x'' = x³ - x is solved by a sn(b ξ | m) with a² = 2m / (1 + m) and b² = 1 / (1 + m)."""
    m = 0.6
    amplitude, rate = np.sqrt(2 * m / (1 + m)), 1 / np.sqrt(1 + m)

    def exact(position):  # with its crest at the insulated end
        return amplitude * special.ellipj(special.ellipk(m) - rate * (1 - position), m)[0]

    errors = []
    for size in (8, 16, 32):
        simulator = simulators.chafee_infante(1.0, size=size, dt=0.4 / size**2)
        result = simulator.step(np.full(30 * size**2, exact(0)))
        errors.append(abs(result.observations[:, -1] - exact(np.arange(1, size + 1) / size)).max())
        assert result.outputs[0, -1] == pytest.approx(amplitude, abs=1.01 * errors[-1])
    assert_order(errors, 2)


def test_chafee_infante_against_a_uniform_transient():
    def exact(time):  # solves x' = x - x³ from 2
        return 1 / np.sqrt(1 - 0.75 * np.exp(-2 * time))

    errors = []
    for steps in (100, 200, 400):
        simulator = simulators.chafee_infante(1.0, size=8, dt=0.5 / steps)
        end = final_state(simulator, np.full(8, 2.0), exact(np.arange(steps) * 0.5 / steps))
        errors.append(abs(end - exact(0.5)).max())
    assert_order(errors, 1)


@pytest.mark.parametrize("viscosity", [0.1, 1.0])
def test_burgers_against_a_cole_hopf_solution(viscosity):
    def exact(position, time):
        decay = np.exp(-viscosity * np.pi**2 * time)
        wave = np.pi * position
        return 2 * np.pi * viscosity * decay * np.sin(wave) / (2 + decay * np.cos(wave))

    errors = []
    for cells in (32, 64, 128):
        nodes, steps = np.linspace(-1, 1, cells + 1), cells**2 // 4
        simulator = simulators.burgers(1.0, size=cells + 1, dt=0.2 / steps, viscosity=viscosity)
        end = final_state(simulator, exact(nodes, 0), np.zeros(steps))
        errors.append(abs(end - exact(nodes, 0.2)).max())
    assert_order(errors, 2)


def test_burgers_against_a_ramp_driven_from_its_ends():
    """x = -ξ / (1 - t) has no error in space, which leaves that in time."""
    nodes, errors = np.linspace(-1, 1, 12), []
    for steps in (100, 200, 400):
        simulator = simulators.burgers(1.0, size=12, dt=0.5 / steps)
        simulator.set_state(-nodes)
        result = simulator.step(1 / (1 - 0.5 * np.arange(1, steps + 1) / steps))
        errors.append(abs(result.observations[:, -1] + 2 * nodes).max())
        assert result.outputs[0, -1] == pytest.approx(1, abs=errors[-1])
    assert_order(errors, 1)


def reaction(x, mu):
    taylor = sum((1.8 * mu * x) ** power / special.factorial(power) for power in range(4))
    return -(0.1 * np.sin(mu) + 2) * np.exp(-2.7 * mu**2) * taylor


def test_diffusion_reaction_against_a_uniform_transient():
    """A uniform field obeys x' = g(x), so the time that it takes is the integral of 1 / g."""
    time = integrate.quad(lambda x: 1 / reaction(x, 1.2), 3, 1)[0]
    errors = []
    for steps in (50, 100, 200):
        simulator = simulators.diffusion_reaction(1.0, size=4, dt=time / steps, mu=1.2)
        errors.append(abs(final_state(simulator, np.full(16, 3.0), np.zeros(steps)) - 1).max())
    assert_order(errors, 1)


def test_diffusion_reaction_against_the_cosine_series_of_a_small_disturbance():
    """About the root of g, a faint source drives each cosine mode on its own."""
    mu, diffusivity, time, faint = 1.0, 0.05, 0.5, 1e-5
    root = optimize.brentq(reaction, -2, 0, args=(mu,), xtol=1e-15)
    slope = (reaction(root + 1e-5, mu) - reaction(root - 1e-5, mu)) / 2e-5
    modes = np.arange(1, 800, 2)
    series = 8 / (np.pi * (4 - modes**2))  # of sin(2 π ξ)
    rates = slope - diffusivity * np.pi**2 * np.add.outer(modes**2, modes**2)
    weights = np.outer(series, series) / 10 * np.expm1(rates * time) / rates
    errors = []
    for cells in (16, 32, 64):
        cosines, steps = (
            np.cos(np.pi * np.outer(np.arange(cells + 1) / cells, modes)),
            cells**2 // 4,
        )
        simulator = simulators.diffusion_reaction(
            1.0, size=cells + 1, dt=time / steps, mu=mu, diffusivity=diffusivity
        )
        end = final_state(simulator, np.full((cells + 1) ** 2, root), np.full(steps, faint))
        errors.append(abs((end - root) / faint - (cosines @ weights @ cosines.T).ravel()).max())
    assert_order(errors, 2)


@pytest.mark.parametrize("mass", ["lumped", "consistent"])
def test_convection_diffusion_against_a_manufactured_solution(mass):
    """x = exp(-t) sin²(π ξ₁) sin²(4 π ξ₂) has no value and no flux on the whole boundary."""
    errors = []
    for cells in (40, 80, 160):
        E, A, _, _, nodes = assemble((cells, cells // 2), mass)
        rates = np.array([[np.pi], [4 * np.pi]])
        value, first = np.sin(rates * nodes) ** 2, rates * np.sin(2 * rates * nodes)
        second = 2 * rates**2 * np.cos(2 * rates * nodes)
        exact = value.prod(axis=0)
        source = -exact - ((second - first) * value[::-1]).sum(axis=0)
        errors.append(abs(sparse.linalg.spsolve(-E - A, E @ source) - exact).max())
    assert_order(errors, 2)


def test_convection_diffusion_against_the_exact_solution_in_time():
    E, A, B, _, _ = assemble((10, 4))
    u = np.arange(1.0, 6)[:, None]
    exact = final_state(from_matrices(A, B, E=E, dt=0.01, continuous=True), None, u)
    errors = []
    for steps in (50, 100, 200):
        simulator = simulators.convection_diffusion(1.0, cells=(10, 4), dt=0.01 / steps)
        errors.append(abs(final_state(simulator, None, np.tile(u, steps)) - exact).max())
    assert_order(errors, 1)


def test_convection_diffusion_is_driven_on_the_papers_pieces():
    *_, B, C, (along, across) = assemble()
    pieces = [(0.8, 1, 0), (0.6, 0.8, 0.25), (0.2, 0.4, 0.25), (0, 0.2, 0), (0.4, 0.6, 0)]
    for index, (start, end, height) in enumerate(pieces):
        inside = (along > start + 1e-9) & (along < end - 1e-9) & (across == height)
        np.testing.assert_allclose(B[inside, index], 1 / 75)
        elsewhere = ~inside & (along < 1) if index == 0 else ~inside
        assert inside.sum() == 14
        np.testing.assert_allclose(B[elsewhere, index], 0, atol=1e-15)
    np.testing.assert_allclose(B[(along == 1) & (across > 0), 0], 0.25 / 19)
    np.testing.assert_array_equal(C[0], B[:, 4])
