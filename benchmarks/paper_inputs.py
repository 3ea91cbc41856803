"""The inputs and parameters of the experiments in Uy and Peherstorfer (2021), each ``(p, K)``."""

import numpy as np

from opinf_nonint.protocol import Array

DIFFUSION_REACTION_TRAINING_MU = np.linspace(1, 1.5, 10)
DIFFUSION_REACTION_TEST_MU = np.linspace(1, 1.5, 9)

_HARMONICS = np.arange(1, 6)[:, np.newaxis]


def convection_diffusion_basis(steps: int = 50_000, dt: float = 1e-5) -> Array:
    """``sin(2 i t)`` for input ``i``: the run from which the paper takes its basis."""
    return np.sin(2 * _HARMONICS * dt * np.arange(steps))


def convection_diffusion_test(steps: int = 50_000, dt: float = 1e-5) -> Array:
    """``exp(t) sin(1.75 i t)`` for input ``i``. Over 50,000 steps it spans about [-1.6, 1.6]."""
    time = dt * np.arange(steps)
    return np.exp(time) * np.sin(1.75 * _HARMONICS * time)


def diffusion_reaction_test(steps: int = 10_000, seed: int = 2021) -> Array:
    """Independent draws from [-3, 996]. The paper's basis and training inputs are alike."""
    return np.random.default_rng(seed).uniform(-3, 996, (1, steps))


def chafee_infante_test(steps: int = 400_000, dt: float = 1e-5) -> Array:
    """``5 (sin(π t) + 1)``."""
    return 5 * (np.sin(np.pi * dt * np.arange(steps)[np.newaxis]) + 1)


def chafee_infante_training(steps: int = 2_000, dt: float = 1e-5, seed: int = 0) -> list[Array]:
    """Fifteen inputs ``10 θ (cos(50 π t γ) + 1)``, and fifteen drawn from [0, 10].

    θ and γ are drawn from [0, 1] at each step, so the first fifteen reach up to 20.
    """
    rng = np.random.default_rng(seed)
    theta, gamma = rng.uniform(size=(2, 15, 1, steps))
    waves = 10 * theta * (np.cos(50 * np.pi * dt * np.arange(steps) * gamma) + 1)
    return [*waves, *rng.uniform(0, 10, (15, 1, steps))]


def burgers_test(steps: int = 10_000, dt: float = 1e-4) -> Array:
    """``1 - cos(3 π t)``, which spans [0, 2]. The paper has no Burgers example; this is ours."""
    return 1 - np.cos(3 * np.pi * dt * np.arange(steps)[np.newaxis])
