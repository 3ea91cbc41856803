"""One network on its way: its iterations, and the best weights that they have reached."""

import numpy as np

from ...effort import Effort
from .optimizer import Optimizer
from .rollout import Batch, Rollout
from .weights import Weights

_DECAY = 2000.0  # in steps: how much the weights' mean square counts beside the loss
_AMPLE = 20  # steps for each unknown, from which on the training error tells something too
_MISFIT = 3  # times the loss: the most that counts of the error in validation, if data abound


class Training:
    """``best`` has the least ``error`` so far: that in validation, blended with that in training.

    A few validation runs rank networks largely by luck. So the more steps there are for each
    unknown, the more the training error counts, up to a half.
    """

    def __init__(self, optimizer: Optimizer, effort: Effort) -> None:
        self.optimizer, self._effort = optimizer, effort
        self.best, self.error, self._validation_error = optimizer.weights, np.inf, 0.0

    @property
    def penalized_error(self) -> float:
        """A larger state must earn its cost, and its risk of overfitting."""
        return float(self.error * self.best.states**0.2)

    def iterate(self, count: int, validation: Batch | None = None) -> None:
        """Take up to ``count`` steps; fewer if the loss stalls."""
        optimizer, losses = self.optimizer, [self.optimizer.rollout.loss]
        while len(losses) <= count and not self._effort.spent:
            if len(losses) % 5 == 0:
                optimizer.reweight()
                losses = [loss * optimizer.rollout.loss / losses[-1] for loss in losses]
            batch, unknowns = optimizer.rollout.batch, len(optimizer.weights.flat)
            self._effort.charge(iteration_cost(optimizer.weights, batch))
            # The worse the network generalizes, the more its weights are held back.
            most = _MISFIT * max(1, 2 * _AMPLE * unknowns / batch.steps)
            misfit = np.clip(self._validation_error**2, losses[-1], most * losses[-1])
            moved = optimizer.step(_DECAY / batch.steps * misfit / unknowns)
            losses.append(optimizer.rollout.loss)
            if validation:
                self._validate(validation)
            if not moved or (len(losses) > 8 and losses[-1] > 0.98 * losses[-9]):
                return

    def _validate(self, validation: Batch) -> None:
        fitted = self.optimizer.rollout
        trust = max(0, 1 - _AMPLE * len(fitted.weights.flat) / fitted.batch.steps) / 2
        held_out = Rollout(fitted.weights, validation).error
        if (error := held_out ** (1 - trust) * fitted.error**trust) < self.error:
            self.best, self.error, self._validation_error = fitted.weights, error, held_out


def iteration_cost(weights: Weights, batch: Batch) -> float:
    """In units of effort: the sweeps, the Gram matrix and its factors, and the calls."""
    unknowns = len(weights.flat)
    sweeps = batch.steps * (unknowns + 150) * (weights.states + 12) / 5.5e9
    return sweeps + unknowns**3 / 8e9 + len(batch.edges) / 2.5e5 + len(batch.rows) / 2e4
