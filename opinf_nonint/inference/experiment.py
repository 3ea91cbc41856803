"""One call of ``learn``: the job, the campaign that serves it, and what has been noted so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from zlib import crc32

import numpy as np

from ..models.report import Candidate
from ..protocol import Array, LearningError, Parameters, SimulatorDivergedError, SimulatorError
from ..protocol.conformance import QUICK_CHECK_STEPS, quick_check
from ..sampling.burst import Burst, Run
from ..sampling.campaign import Campaign
from .job import Job
from .scoring import Fit, Yardstick


@dataclass(frozen=True, eq=False)
class Outcome:
    """A learner's model, and the bursts on which it is to be judged.

    ``start_tests`` only measure prediction from a given initial observation.
    """

    fit: Fit
    yardstick: Yardstick
    horizon: int
    tests: Sequence[Burst]
    start_tests: Sequence[Burst] = ()
    candidates: Sequence[Candidate] = ()
    condition: float | None = None


def fixed_steps(campaign: Campaign) -> int:
    """The simulator steps that every job spends on checks."""
    return campaign.overhead_steps + QUICK_CHECK_STEPS


def require_budget(job: Job, least: int, remedy: str) -> None:
    if job.budget is not None and job.budget < least:
        raise LearningError(
            f"a budget of {job.budget} simulator steps is too small for this job: the least that "
            f"will do is {least}. Raise the budget, or {remedy}"
        )


@dataclass(eq=False)
class Experiment:
    """``budget`` is the user's, or the method's default."""

    job: Job
    campaign: Campaign
    budget: int
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    output_reference: Array = field(init=False)
    _origins: dict[tuple[object, ...], Run] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        job, centre = self.job, self.job.parameters.centre
        low, high = job.low, job.high
        if job.training_inputs:
            low = high = job.training_inputs[0][:, 0]
        self.campaign.expect(self.budget)
        self.campaign.begin(centre, job.basis)
        check = partial(quick_check, low=low, high=high, parameters=centre)
        result = self.campaign.inspect(check, QUICK_CHECK_STEPS, "checks")
        if not result.ok:
            raise SimulatorError(f"{job.info.name} cannot be learned as it is.\n{result}")
        self.notes += map(str, result.findings)
        self.output_reference = self.origin(centre).outputs[:, 0]

    @property
    def remaining(self) -> int:
        """What is left of the budget, in the model's steps."""
        return (self.budget - self.campaign.steps_spent) // self.job.stride

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own per purpose, so that other options leave its bursts as they are."""
        return np.random.default_rng([self.job.seed, crc32(purpose.encode())])

    def burst(
        self,
        inputs: Array,
        point: Parameters,
        *,
        start: Array | None = None,
        coordinates: Array | None = None,
    ) -> Burst:
        return Burst(inputs, start, coordinates, point, self.job.stride)

    def held(self, level: Array, length: int) -> Array:
        """The input ``level`` for ``length`` steps."""
        return np.repeat(level[:, np.newaxis], length, axis=1)

    def origin(self, point: Parameters) -> Run:
        """The reference state at ``point``, which costs no step."""
        key = self.campaign.frame, *point.values()
        if key not in self._origins:
            self._origins[key] = self._read_origin(point)
        return self._origins[key]

    def _read_origin(self, point: Parameters) -> Run:
        stage = next(reversed(self.campaign.stage_steps))  # it needs no stage of its own
        (run,) = self.campaign.run([self.burst(self.held(self.job.rest, 0), point)], stage)
        if run is None:
            raise SimulatorDivergedError(f"the reference state at {point} is not finite")
        return run

    def survivors(self, runs: Sequence[Run | None], stage: str) -> list[Run]:
        """The runs on which the solver did not diverge, if they are at least half."""
        kept = [run for run in runs if run is not None]
        if 2 * len(kept) < len(runs):
            raise SimulatorDivergedError(
                f"{self.job.info.name} diverged on {len(runs) - len(kept)} of {len(runs)} bursts "
                f"of stage '{stage}', which leaves too few. Narrow input_range, shorten the "
                f"horizon, or give training_inputs. Last: {self.campaign.failures[-1]}"
            )
        return kept
