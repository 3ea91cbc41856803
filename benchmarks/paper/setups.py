"""The three equations, with the sizes and inputs that the paper prints."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Literal

import numpy as np

import opinf_nonint as oi

from .. import paper_inputs
from .case import Case

FRACTIONS = (0.2, 0.4, 0.6, 0.8)


@dataclass(frozen=True)
class Setup:
    """The defaults are the paper's.

    Attributes:
        ranks: The small, middle and large n.
        cells, side, nodes: The meshes of the three equations.
        shortening: Divides every lag, burst length and run, for a quick trial.
    """

    ranks: tuple[int, int, int] = (4, 8, 10)
    cells: tuple[int, int] = (75, 19)
    side: int = 64
    nodes: int = 128
    shortening: int = 1
    appendix_file: Path | None = None

    def steps(self, printed: int) -> int:
        return max(1, printed // self.shortening)

    @cached_property
    def convection_diffusion(self) -> Case:
        return self.convection_diffusion_with("lumped")

    def convection_diffusion_with(self, mass: Literal["lumped", "consistent"]) -> Case:
        steps = self.steps(50_000)
        return Case(
            partial(oi.simulators.convection_diffusion, cells=self.cells, mass=mass),
            basis_inputs=[(paper_inputs.convection_diffusion_basis(steps), None)],
            test_inputs=[(paper_inputs.convection_diffusion_test(steps), None)],
            options={"input_range": (0, 2), "degree": 1},
            rank=self.ranks[-1],
            lag=self.steps(100),
        )

    @cached_property
    def diffusion_reaction(self) -> Case:
        training = paper_inputs.DIFFUSION_REACTION_TRAINING_MU
        values = [*training, *paper_inputs.DIFFUSION_REACTION_TEST_MU]
        runs = [
            (paper_inputs.diffusion_reaction_test(self.steps(10_000), seed), {"mu": mu})
            for seed, mu in enumerate(values)
        ]
        return Case(
            partial(oi.simulators.diffusion_reaction, size=self.side),
            basis_inputs=runs[: len(training)],
            test_inputs=runs[len(training) :],
            options={"input_range": (-3, 996), "degree": 3, "parameters": {"mu": training}},
            rank=self.ranks[-1],
            lag=self.steps(40),
        )

    @cached_property
    def chafee_infante(self) -> Case:
        steps = self.steps(400_000)
        return Case(
            partial(oi.simulators.chafee_infante, size=self.nodes),
            basis_inputs=[(np.random.default_rng(0).uniform(0, 10, (1, steps)), None)],
            test_inputs=[(paper_inputs.chafee_infante_test(steps), None)],
            options={"training_inputs": paper_inputs.chafee_infante_training(), "degree": 3},
            rank=self.ranks[-1],
            lag=self.steps(60),
        )
