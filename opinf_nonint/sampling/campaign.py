"""The learner's only way to a simulator."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self, TypeVar

import numpy as np

from ..protocol import LearningError, Simulator, validated
from .burst import Burst, Run
from .execution import Outcome, execute, exploring_form
from .explorer import FixedExplorer, LargeExplorer, SmallExplorer
from .fields import declared_fields
from .frame import MOST_DIRECTIONS, Frame
from .progress import Meter

T = TypeVar("T")


class Campaign:
    overhead_steps = 80

    def __init__(
        self,
        source: Any,
        *,
        store: Any = None,
        executor: Any = None,
        workers: int = 1,
        budget: int | None = None,
        progress: Any = None,
    ) -> None:
        source = source[0] if isinstance(source, list) else source
        self._owned = isinstance(source, type) or not hasattr(source, "step")
        self._simulator = validated(source() if self._owned else source)
        self.info = self._simulator.info
        self.steps_spent = self.overhead_steps
        self.stage_steps: dict[str, int] = {}
        self.failures: list[str] = []
        self._budget, self._meter = budget, Meter(progress)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._owned:
            self._simulator.close()

    @property
    def frame(self) -> Frame:
        return self._explorer.frame

    def expect(self, total_steps: int) -> None:
        self._meter.planned = total_steps

    def inspect(self, function: Callable[[Simulator], T], steps: int, stage: str) -> T:
        self._charge(steps, stage)
        return function(self._simulator)

    def begin(self, parameters: Any, basis: Any = None) -> None:
        self._simulator.set_state(None, parameters)
        reference = (
            self._simulator.step(np.empty((self.info.n_inputs, 0))).observations[:, 0].copy()
        )
        self._fixed = basis is not None
        kind = SmallExplorer if len(reference) <= MOST_DIRECTIONS else LargeExplorer
        self._explorer = (
            FixedExplorer(Frame.spanning(reference, basis))
            if self._fixed
            else kind(reference, declared_fields(self.info.observed_units))
        )

    def explore(self, bursts: Sequence[Burst], stage: str) -> list[Run | None]:
        return self._explorer.absorb(self._results(bursts, stage, not self._fixed))

    def run(self, bursts: Sequence[Burst], stage: str) -> list[Run | None]:
        return [self._explorer.express(*pair) for pair in self._results(bursts, stage, False)]

    def current(self, run: Run) -> Run:
        return self._explorer.current(run)

    def _charge(self, steps: int, stage: str) -> None:
        if self._budget is not None and self.steps_spent + steps > self._budget:
            raise LearningError(f"{stage} would exceed the budget")
        self.steps_spent += steps
        self.stage_steps[stage] = self.stage_steps.get(stage, 0) + steps
        self._meter.start(stage)

    def _results(
        self, bursts: Sequence[Burst], stage: str, exploring: bool
    ) -> Iterator[tuple[Burst, Outcome]]:
        self._charge(sum(burst.simulator_steps for burst in bursts), stage)
        for burst in bursts:
            form = (
                exploring_form(self.info.n_observed, burst.inputs.shape[1] + 1)
                if exploring
                else "projected"
            )
            outcome = execute(burst, form, self._simulator, self.frame, self._meter.advance)
            if outcome.failure:
                self.failures.append(outcome.failure)
            yield burst, outcome
