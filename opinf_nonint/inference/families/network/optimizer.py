"""Levenberg-Marquardt with geodesic acceleration (Transtrum and Sethna, 2012)."""

from operator import attrgetter

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from ....protocol import Array
from .rollout import Batch, Rollout
from .weights import Weights

_PROBE = 0.3  # of a step: where the residuals' curvature along it is measured
_BEND = 1.5  # an acceleration larger than this many steps comes from a corner, and is not used
_RAMPS = 0.3  # times the damping: a ramp gains little until it has moved far
_FRESH = 0.6  # the share of the newest sketch in the Gram matrix
_MOMENTUM = 0.5  # of the last two steps
_LEAKS = (0, 0.01, 0.03, 0.1, 0.3, 1)
_FLOOR = 1e-6  # of the Gram matrix's diagonal: above its round-off in float32


class Optimizer:
    """Lowers the loss plus a penalty on the weights. The gradient is exact; ``JᵀJ`` is sketched.

    With ``G = JᵀJ + (damping + decay) I``, the velocity solves ``G v = -gradient``. The valleys of
    a rollout's error are narrow and curved, so the step is ``v + a / 2`` with ``G a = -Jᵀ r''``,
    where r'' is the second derivative of the residuals along v. Earlier sketches stay in ``JᵀJ``
    with fading weights: they know of corners that lie just beside the present weights.

    Attributes:
        gate_stiffness: How much more the gates are damped than the other weights. Free from the
            start, they imitate corners by polynomials, and the fit gets stuck.
        noise: That of the observer in ``Rollout.observed``; 0 for none.
    """

    def __init__(
        self, weights: Weights, batch: Batch, gate_stiffness: float, rng: np.random.Generator
    ) -> None:
        self.gate_stiffness, self.noise = gate_stiffness, 0.0
        self._rng, self._damping = rng, 1e-2
        self.take_on(weights, batch)

    @property
    def weights(self) -> Weights:
        return self.rollout.weights

    def take_on(self, weights: Weights, batch: Batch) -> None:
        """Go on with longer segments, and with the leak that serves them best.

        A network may stray on them and latch there, which no small step mends.
        """
        leaking = (Rollout(weights.with_leak(leak), batch) for leak in _LEAKS)
        self._begin_at(min(leaking, key=attrgetter("loss")))

    def restart(self, weights: Weights) -> None:
        """Go on with other ``weights``."""
        self._begin_at(Rollout(weights, self.rollout.batch))

    def _begin_at(self, rollout: Rollout) -> None:
        """Forget the earlier steps, and take the next with some caution."""
        self.rollout, self._earlier = rollout, rollout.weights
        self._gram: Array | None = None
        self._damping = float(np.clip(self._damping, 1e-4, 1))
        self.reweight()

    def reweight(self) -> None:
        """Renew the observer's gains and the robust weights, which changes the loss."""
        with np.errstate(all="ignore"):
            if self.noise:
                self.rollout = Rollout(self.weights, self.rollout.observed(self.noise))
            self.rollout = Rollout(self.weights, self.rollout.batch.robust(self.rollout.errors))

    def step(self, decay: float) -> bool:
        """Take one step, and say whether one could be found."""
        with np.errstate(all="ignore"):
            gram, decays = self.rollout.gram(self._rng), decay * self.weights.penalties()
            gradient = self.rollout.pull_back(self.rollout.residuals) + decays * self.weights.excess
            if not (np.isfinite(gram).all() and np.isfinite(gradient).all()):
                return False
            if self._gram is not None:
                gram = _FRESH * gram + (1 - _FRESH) * self._gram
            self._gram = gram.copy(order="K")
            diagonal = (1 + _FLOOR) * np.diag(gram) + decays
            stiffness = self.weights.by_layer(_RAMPS, self.gate_stiffness)
            for _ in range(10):
                np.fill_diagonal(gram, diagonal + self._damping * stiffness)
                trial = self._trial(gram, gradient)
                if trial and _objective(trial, decays) < _objective(self.rollout, decays):
                    self._advance(trial, decays)
                    return True
                self._damping *= 3
        return False

    def _advance(self, trial: Rollout, decays: Array) -> None:
        """To ``trial``, or beyond it where the last two steps point along a valley."""
        ahead = trial.weights.moved(_MOMENTUM * (trial.weights.flat - self._earlier.flat))
        self._earlier, self._damping = self.weights, self._damping / 3
        self.rollout = min(trial, Rollout(ahead, trial.batch), key=lambda r: _objective(r, decays))

    def _trial(self, gram: Array, gradient: Array) -> Rollout | None:
        try:
            factor = cho_factor(gram, lower=True, check_finite=False)
        except LinAlgError:
            return None
        here, weights = self.rollout, self.weights
        velocity = -cho_solve(factor, gradient, check_finite=False)
        ahead, behind = (
            Rollout(weights.moved(side * velocity), here.batch).residuals
            for side in (_PROBE, -_PROBE)
        )
        curvature = (ahead + behind - 2 * here.residuals) / np.float32(_PROBE**2)
        acceleration = -cho_solve(factor, here.pull_back(curvature), check_finite=False)
        if not np.linalg.norm(acceleration) < _BEND * np.linalg.norm(velocity):
            return Rollout(weights.moved(velocity), here.batch)
        return Rollout(weights.moved(velocity + acceleration / 2), here.batch)


def _objective(rollout: Rollout, decays: Array) -> float:
    return rollout.loss + float(decays @ rollout.weights.excess**2)
