"""Small solvers for the default learner, none of them among the bundled ones."""

import numpy as np
from scipy.linalg import expm

import opinf_nonint as oi


def rod(size=12, observed=(1, 4, 7, 10), reaction=lambda x: x**3, **options):
    """Diffusion from a driven end, with a reaction; the output is the far end."""

    def step(x, u, diffusion=0.3, rate=0.05):
        padded = np.concatenate([u, x, x[-1:]])
        return x + diffusion * (padded[2:] + padded[:-2] - 2 * x) - rate * reaction(x)

    options.setdefault("output", np.eye(size)[-1:])
    return oi.adapters.from_step(step, size, dt=0.1, n_inputs=1, observed=observed, **options)


def springs(masses=4, damping=0.0, anchored=True, dt=0.1):
    """A, B of a chain pushed at its last mass; positions come first."""
    stiffness = 2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1)
    stiffness[-1, -1] -= 1
    stiffness[0, 0] -= not anchored
    generator = np.zeros((2 * masses + 1,) * 2)
    generator[:masses, masses:-1] = np.eye(masses)
    generator[masses:-1, :-1] = np.hstack([-stiffness, -damping * np.eye(masses)])
    generator[-2, -1] = 1
    exact = expm(dt * generator)
    return exact[:-1, :-1], exact[:-1, -1:]


def two_fields(pressure=1.0, input_unit=1.0, output_unit=1.0, nonlinear=0.0):
    """Two coupled fields of ten nodes each, the first in units ``pressure`` times smaller."""

    def step(state, u):
        p, v = state[:10] / pressure, state[10:]
        drive = u / input_unit

        def spread(x, end):
            padded = np.concatenate([[end], x, x[-1:]])
            return padded[2:] + padded[:-2] - 2 * x

        following = p + 0.3 * spread(p, drive[0]) - 0.02 * v
        return np.append(
            pressure * following, v + 0.1 * spread(v, drive[1]) + 0.02 * p - nonlinear * v**3
        )

    return oi.adapters.from_step(
        step,
        20,
        dt=1.0,
        n_inputs=2,
        observed=[0, 3, 6, 9, 10, 13, 16, 19],
        output=lambda x: np.array([output_unit * x[5] / pressure, x[15]]),
    )


def six_digits(values):
    return np.array([float(f"{value:.5e}") for value in values.ravel()]).reshape(values.shape)
