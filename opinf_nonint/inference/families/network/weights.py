"""The unknowns of a network, in scaled units."""

from dataclasses import dataclass, replace

import numpy as np

from ....protocol import Array

LEAK = 0.5  # where the data say nothing, a state decays at this share of its rate
_NEGLIGIBLE = 0.01  # of a group's norm, whose usual size is one
_RAMP_PENALTY, _GATE_PENALTY = 2, 6  # beside that of an outgoing weight


@dataclass(frozen=True, eq=False)
class Weights:
    """With n latent states x, H units, m measurements y, and ``v = (x, u, 1)`` of q entries::

        (a, b, f) = first v
        h         = (1 + b) (a + sqrt(a² + softness²)) / 2
        (d, y)    = f + second h              x[k+1] = x[k] + rate d,    y is that of step k + 1
        x[0]      = start context

    A unit is a ramp with a rounded corner, times a gate. The ramp makes limiters and dead zones.
    The gate makes products, such as a flow times a temperature, or ``|v| z`` in hysteresis.
    ``softness`` could be absorbed by the other weights, but with it a corner sharpens along a
    straight line in the unknowns, which an optimizer can follow.

    Attributes:
        first: Shape ``(2 H + n + m, q)``.
        second: Shape ``(n + m, H)``.
        softness: Shape ``(H,)``.
        start: Shape ``(n, c)``.
        rate: The typical change of each state in a step, shape ``(n,)``. It is not fitted.
    """

    first: Array
    second: Array
    softness: Array
    start: Array
    rate: Array

    @property
    def states(self) -> int:
        return len(self.rate)

    @property
    def units(self) -> int:
        return len(self.softness)

    @property
    def flat(self) -> Array:
        parts = (self.first, self.second, self.softness, self.start)
        return np.concatenate([part.ravel() for part in parts])

    @property
    def excess(self) -> Array:
        """``flat``, less the weights of a network that only leaks: what the fit holds back."""
        return self.with_leak(-LEAK).flat

    def moved(self, step: Array) -> "Weights":
        """With ``step`` added to ``flat``."""
        names = ("first", "second", "softness", "start")
        arrays = [getattr(self, name) for name in names]
        steps = np.split(step, np.cumsum([array.size for array in arrays])[:-1])
        moved = [
            array + part.reshape(array.shape) for array, part in zip(arrays, steps, strict=True)
        ]
        return replace(self, **dict(zip(names, moved, strict=True)))

    def by_layer(self, ramps: float, gates: float) -> Array:
        """Ordered as ``flat``: these values for the ramps and the gates, and 1 for the rest."""
        values = self.moved(1 - self.flat)
        values.first[: self.units] = values.softness[:] = ramps
        values.first[self.units : 2 * self.units] = gates
        return values.flat

    def penalties(self) -> Array:
        """Ordered as ``flat``: what turns a penalty on squares into one on the norms of groups.

        That is the group lasso (Yuan and Lin, 2006), by reweighting. The groups of a unit are its
        ramp's and its gate's weights on the states and on the inputs, and each outgoing weight. So
        a valve's corner comes to depend on the input alone and to drive one state, and a needless
        gate fades.
        """
        values, sums = self.moved(1 - self.flat), slice(2 * self.units)
        factors = np.repeat([[_RAMP_PENALTY], [_GATE_PENALTY]], self.units, axis=0)
        for part in (slice(self.states), slice(self.states, -1)):
            norms = np.linalg.norm(self.first[sums, part], axis=1, keepdims=True)
            values.first[sums, part] = factors / (norms + _NEGLIGIBLE)
        values.second[:] = 1 / (np.abs(self.second) + 3 * _NEGLIGIBLE)
        return values.flat

    def with_leak(self, leak: float) -> "Weights":
        """With ``leak x`` taken from d, so that the states forget sooner."""
        first, states = self.first.copy(), np.arange(self.states)
        first[2 * self.units + states, states] -= leak
        return replace(self, first=first)

    def with_units(self, ramps: Array, gates: Array, softness: Array) -> "Weights":
        """With further units, which have no effect yet."""
        own_ramps, own_gates, linear = np.split(self.first, [self.units, 2 * self.units])
        return replace(
            self,
            first=np.vstack([own_ramps, ramps, own_gates, gates, linear]),
            second=np.pad(self.second, ((0, 0), (0, len(softness)))),
            softness=np.append(self.softness, softness),
        )

    def with_state(self, change: Array, start: Array, rate: float) -> "Weights":
        """With a last state whose d is ``change`` times the new v. It has no effect yet."""
        n = self.states
        first = np.insert(self.first, n, 0, axis=1)
        return replace(
            self,
            first=np.insert(first, 2 * self.units + n, change, axis=0),
            second=np.insert(self.second, n, 0, axis=0),
            start=np.vstack([self.start, start]),
            rate=np.append(self.rate, rate),
        )
