"""The problems, what a learner is told about each, and its targets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

import opinf_nonint as oi
from opinf_nonint import simulators
from opinf_nonint.protocol import Array

from .. import paper_inputs

Point = dict[str, float]


@dataclass(frozen=True, kw_only=True)
class Case:
    """One row of the table. Every simulator here has the reference state zero.

    Attributes:
        make: Builds the simulator; it is given the path of ``file`` if there is one.
        test_input: Gives ``(p, steps)`` at the simulator's step, for a number of steps.
        target: The most that the ``judged`` error may be.
        projection_factor: The most that observation error over projection error may be.
        digits: The learner sees observations and outputs rounded to so many digits.
        degree: The true polynomial degree. Only the peers are told.
        noisy_input: Whether the test input is white noise, not smooth. Only the peers are told.
    """

    name: str
    make: Callable[..., oi.Simulator]
    file: str | None = None
    input_range: tuple[float, float]
    horizon: int
    budget: int
    rank: int | None = None
    stride: int = 1
    parameters: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    test_input: Callable[[int], Array]
    judged: Literal["output", "observation"] = "output"
    target: float
    projection_factor: float | None = None
    digits: int | None = None
    degree: int = 1
    noisy_input: bool = False

    def simulator(self, data: Path | None) -> oi.Simulator:
        return self.make(data / self.file) if self.file and data else self.make()

    def points(self, positions: Array) -> list[Point]:
        """The parameters at ``positions`` in [0, 1] of their range."""
        return [
            {name: float(low + x * (high - low)) for name, (low, high) in self.parameters.items()}
            for x in positions
        ]

    @property
    def test_points(self) -> list[Point]:
        """Across the range, and on no even or Chebyshev grid that a learner would train on."""
        return self.points(np.array([0.03, 0.19, 0.43, 0.69, 0.97])) if self.parameters else [{}]


def smooth_input(channels: int, steps: int) -> Array:
    """A chirp plus a bump in each channel, within [-1, 1]."""
    time, channel = np.arange(steps) / steps, np.arange(channels)[:, np.newaxis]
    chirp = np.sin(2 * np.pi * (2 + 0.7 * channel) * time * (1 + 2 * time))
    bump = np.exp(-(((time - 0.35 - 0.4 * channel / channels) / 0.08) ** 2))
    return 0.6 * chirp + 0.4 * (-1) ** channel * bump


def _convection_diffusion(name: str, observed: float | slice) -> Case:
    return Case(
        name=f"convection-diffusion-{name}",
        make=partial(simulators.convection_diffusion, observed),
        input_range=(-2, 2),
        horizon=50_000,
        budget=52_550,
        rank=10,
        test_input=paper_inputs.convection_diffusion_test,
        target=1e-6,
        projection_factor=1.5,
    )


def _chafee_infante(name: str, observed: float | slice, target: float, stride: int = 1) -> Case:
    return Case(
        name=f"chafee-infante-{name}",
        make=partial(simulators.chafee_infante, observed),
        input_range=(0, 10),
        horizon=400_000 // stride,
        budget=560_000,
        stride=stride,
        test_input=paper_inputs.chafee_infante_test,
        target=target,
        degree=3,
    )


def _matrix_file(name: str, dt: float, inputs: int = 1) -> Case:
    return Case(
        name=name,
        make=partial(oi.adapters.from_matrix_file, dt=dt, observed=0.2),
        file=f"{name}.mat",
        input_range=(-1, 1),
        horizon=5_000,
        budget=40_000,
        test_input=partial(smooth_input, inputs),
        target=1e-5,
    )


_ROWS = (
    _convection_diffusion("2", 0.02),
    _convection_diffusion("20", 0.2),
    _convection_diffusion("half", slice(710)),
    _chafee_infante("20", 0.2, 3e-4),
    _chafee_infante("40", 0.4, 3e-4),
    _chafee_infante("half", slice(64), 5e-3),
    _chafee_infante("stride", 0.2, 1e-3, stride=100),
    _matrix_file("heat-cont", 0.02),
    _matrix_file("build", 0.01),
    _matrix_file("beam", 0.1),
    _matrix_file("pde", 1e-4),
    _matrix_file("rail_371", 5, inputs=7),
    Case(
        name="diffusion-reaction",
        make=partial(simulators.diffusion_reaction, 0.2),
        input_range=(-3, 996),
        horizon=10_000,
        budget=300_000,
        parameters={"mu": (1, 1.5)},
        test_input=paper_inputs.diffusion_reaction_test,
        judged="observation",
        target=1e-3,
        degree=3,
        noisy_input=True,
    ),
    Case(
        name="burgers",
        make=partial(simulators.burgers, 0.2),
        input_range=(0, 2),
        horizon=10_000,
        budget=600_000,
        parameters={"viscosity": (0.1, 1)},
        test_input=paper_inputs.burgers_test,
        judged="observation",
        target=1e-3,
        degree=2,
    ),
    replace(
        _convection_diffusion("rounded", 0.2),
        rank=None,
        digits=6,
        target=1e-3,
        projection_factor=None,
    ),
)
CASES = {case.name: case for case in _ROWS}
