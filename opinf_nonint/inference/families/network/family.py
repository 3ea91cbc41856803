"""When a network is tried, and for how long."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...dataset import Dataset
from ...effort import Effort
from ...experiments.training import further_runs
from ...selection import Fit, Selection, best_of
from ...stress import StressTest
from ..family import Family, Stage
from .scaling import Scaling
from .search import AMPLE, trained_networks

# For this many training steps, a network gets this much effort and may reach this score.
_STEPS, _EFFORT, _REACH = 36_000, 64.0, 1e-3
_FEWEST_STEPS = 300
_COSTLY = 1000  # multiplications in a step: about twice those of a small network


class Network(Family):
    def suits(self) -> bool:
        """If it may be more accurate than the others, or meet a target at much less cost.

        On more steps it gets fewer iterations, and reaches less.
        """
        steps = sum(run.length for run in self.earlier[-1].data.training) if self.earlier else 0
        if not self.request.allows_network or steps < _FEWEST_STEPS:
            return False
        if self.earlier_suffices:
            rival = best_of(self.earlier)
            in_reach = (self.request.target or 0) >= _REACH / 2
            return in_reach and not rival.linear_over and rival.candidate.cost > _COSTLY
        return self._score_to_beat > _REACH * np.clip((steps / _STEPS) ** 1.5, 1, 10)

    def stages(self) -> Iterator[Stage]:
        yield further_runs, self.fit

    def fit(self, data: Dataset) -> Fit:
        request, scaling, effort = self.request, Scaling(self.request, data), Effort()
        steps = sum(run.length for run in data.training)
        allowed = _EFFORT * min(steps / _STEPS, 1.2) ** 0.7
        effort.allow(allowed := allowed / 2 if self.earlier_suffices else allowed)
        # Its box keeps a network bounded, so only a tight bound can show that it has run away.
        # The user's signals may leave more of the solver's range unseen than ours do.
        stress = StressTest(request, self.probe, data, headroom=5 if request.signals else 3)
        selection = Selection(request, data.norm, data.selection, stress, improving=steps >= AMPLE)
        self.announce("fitting a network")
        for rollout in trained_networks(scaling.segments(), effort, request.rng("network")):
            selection.add(candidate := scaling.candidate(rollout))
            best = min(selection.scores.values())
            self.announce(f"fitting a network ({candidate.terms[0].units} units, error {best:.1e})")
            behind = best > 3 * max(self._score_to_beat, request.target or 0)
            if (behind and not effort.affords(0.7 * allowed)) or selection.meets_target(candidate):
                break
        started = bool(data.start_training) or self.probe.states is not None
        return replace(selection.fit(data), serves_starts=started)

    @property
    def _score_to_beat(self) -> float:
        return min(fit.risk if fit.stable else np.inf for fit in self.earlier)
