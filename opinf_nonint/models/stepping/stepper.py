"""Choose the fastest way to step a model."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...protocol import Array, DivergenceError
from ..operators import Operators
from .state import LARGEST, Run, State, first_state

if TYPE_CHECKING:
    from .compiled import CompiledStepper


class Stepper:
    def __init__(self, operators: Operators) -> None:
        self.operators = operators

    def run(self, state: State, inputs: Array, rows: int, limit: float = LARGEST) -> Run:
        return self._compiled.run(state, inputs, rows, limit)

    @cached_property
    def _compiled(self) -> "CompiledStepper":
        from .compiled import CompiledStepper

        return CompiledStepper(self.operators)


def rollout(
    operators: Operators,
    inputs: Array,
    initial: Array | None = None,
    *,
    limit: float = np.inf,
    memory: bool = True,
) -> tuple[Array, Array]:
    rows = len(operators.linear) if memory else operators.rank
    inputs = np.asarray(inputs, dtype=np.float64)
    if inputs.ndim != 2 or len(inputs) != operators.input.shape[1]:
        raise ValueError(f"inputs must have shape ({operators.input.shape[1]}, K)")
    run = Stepper(operators).run(first_state(operators, initial), inputs, rows, min(limit, LARGEST))
    if run.diverged is not None:
        raise DivergenceError(f"the model diverged at step {run.diverged}", run.diverged)
    return run.states, run.outputs
