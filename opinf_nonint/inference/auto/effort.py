"""Bound the learner's own work by counting operations; with a clock, models would not repeat."""

from collections.abc import Sequence

from ...models.operators import Operators
from ..subspace import Record

# Operations per unit of effort, which is about a second of one recent core.
_ROLLOUT_RATE = 8e9
_FACTOR_RATE = 3e10
_FILTER_RATE = 1e8


class Effort:
    def __init__(self) -> None:
        self._left = 0.0

    @property
    def spent(self) -> bool:
        return self._left <= 0

    def allow(self, units: float) -> None:
        """Begin a stage, which inherits what the earlier ones left or overdrew."""
        self._left += units

    def affords(self, units: float) -> bool:
        return units <= self._left

    def charge(self, units: float) -> None:
        self._left -= units


def rollout_cost(operators: Operators, records: Sequence[Record]) -> float:
    rows = operators.rank + len(operators.output) + 4
    columns = operators.nonlinear.shape[1] + 2 * len(operators.linear)
    steps = sum(record.length + 1500 for record in records)
    return steps * (rows * columns + 1000) / _ROLLOUT_RATE


def factor_cost(rows: int, columns: int) -> float:
    return 2 * rows * columns**2 / _FACTOR_RATE


def vetting_cost(operators: Operators, selection: Sequence[Record]) -> float:
    """The stress test is longer than the selection runs, but it ends at the first failure."""
    return 2 * rollout_cost(operators, selection)


def filtering_cost(signals: int, records: Sequence[Record]) -> float:
    return signals * sum(record.length for record in records) / _FILTER_RATE
