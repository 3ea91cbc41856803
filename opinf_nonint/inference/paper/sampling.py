"""The short bursts of extended re-projection, from designed or from chained starts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...protocol import Array, SimulatorDivergedError
from ...sampling.burst import Burst
from ...sampling.reprojection import chained_runs
from ..excitation import share_of
from ..experiment import Experiment
from ..job import Job
from ..parameters import Point
from ..size import markovian_unknowns
from ..subspace import Record, Subspace

_DEGREE_PROBES = 12
_STAGE = "re-projection"


@dataclass(frozen=True)
class Design:
    """The sizes of one model, and of the sampling that it needs at one parameter point."""

    job: Job
    rank: int
    degree: int
    lag: int

    @property
    def burst_length(self) -> int:
        return self.job.burst_length or (self.lag + 2 if self.lag else 1)

    @property
    def bursts(self) -> int:
        if self.job.starts == "chained":
            return self.job.bursts or 2 * self._unknowns
        return max(self.job.bursts or 0, 1 + self.rank + len(self.job.free_inputs))

    @property
    def queries(self) -> int:
        """The single steps from random starts that determine the nonlinear operators."""
        return 2 * self._unknowns if self.degree > 1 and self.job.starts == "designed" else 0

    @property
    def total_steps(self) -> int:
        """Over all parameter points, with the probes for the degree."""
        baseline = self.job.starts == "chained"
        each = (self.bursts + baseline) * self.burst_length + self.queries
        return each * len(self.job.parameters.points) + _DEGREE_PROBES

    @property
    def _unknowns(self) -> int:
        return markovian_unknowns(self.rank, self.degree, self.job.info.n_inputs)


@dataclass(frozen=True, eq=False)
class Sample:
    """The data at one parameter point. ``baseline`` starts at zero with the input at rest."""

    baseline: Record
    bursts: Sequence[Record]
    queries: Sequence[Record]


class Sampler:
    """Keeps starts to sizes that the solver reached by itself in the ``explored`` runs."""

    def __init__(self, experiment: Experiment, subspace: Subspace, explored: Sequence[Record]):
        self.experiment, self.subspace = experiment, subspace
        self.amplitudes = subspace.safe_amplitudes(experiment.campaign.frame, explored)
        self._first_state = explored[0].states[:, 0]

    def find_degree(self, most: int) -> int:
        """The least degree that explains single steps along a ray of starts."""
        job, rng = self.experiment.job, self.experiment.rng("degree")
        direction = self._random_state(rng)
        places = np.cos(np.pi * (np.arange(_DEGREE_PROBES) + 0.5) / _DEGREE_PROBES)
        rest = self.experiment.held(job.rest, 1)
        bursts = [self._burst(x * direction, rest, job.parameters.centre) for x in places]
        records = self._run(bursts)
        if len(records) < _DEGREE_PROBES:
            return most
        ends = np.array([record.states[:, 1] for record in records])
        misfit = [
            np.linalg.norm(powers @ np.linalg.lstsq(powers, ends, rcond=None)[0] - ends)
            for powers in (np.vander(places, degree + 1) for degree in range(7))
        ]
        floor = max(10 * misfit[-1], 1e-12 * np.linalg.norm(ends))
        return next((degree for degree in range(1, most) if misfit[degree] <= floor), most)

    def sample(self, design: Design, point: Point) -> Sample:
        job, length = self.experiment.job, design.burst_length
        rng = self.experiment.rng("re-projection")
        rest = self.experiment.held(job.rest, length)
        required = [self._burst(np.zeros(design.rank), rest, point)]
        if job.starts == "chained":
            (baseline,) = self._run(required, all_needed=True)
            return Sample(baseline, self._chain(design, point, rng), ())
        # Small, so that the memory of a nonlinear solver is that of its linearization.
        size = 1.0 if design.degree == 1 else 0.1
        required += [self._burst(size * state, rest, point) for state in np.diag(self.amplitudes)]
        for index in job.free_inputs:
            pulse = rest.copy()
            pulse[index, 0] = job.far[index]
            required.append(self._burst(np.zeros(design.rank), pulse, point))
        records = self._run(required, all_needed=True)
        extra = [self._random(rng, length, point) for _ in range(design.bursts - len(required))]
        queries = [self._random(rng, 1, point) for _ in range(design.queries)]
        return Sample(records[0], records + self._run(extra), self._run(queries))

    def _chain(self, design: Design, point: Point, rng: np.random.Generator) -> list[Record]:
        experiment, subspace = self.experiment, self.subspace
        runs = chained_runs(
            experiment.campaign,
            subspace.vectors @ subspace.encoder,
            subspace.vectors @ self._first_state,
            (self._inputs(rng, design.burst_length) for _ in range(design.bursts)),
            point,
            experiment.job.stride,
        )
        lost = [None] * (design.bursts - len(runs))
        return [subspace.reduce(run) for run in experiment.survivors([*runs, *lost], _STAGE)]

    def _inputs(self, rng: np.random.Generator, length: int) -> Array:
        """White noise, or a stretch of the user's signals."""
        job = self.experiment.job
        if not job.training_inputs:
            return job.inputs_at(rng.random((job.info.n_inputs, length)))
        own = np.hstack(share_of(job.training_inputs, "training"))
        return own.take(rng.integers(own.shape[1]) + np.arange(length), axis=1, mode="wrap")

    def _random_state(self, rng: np.random.Generator) -> Array:
        rank = self.subspace.rank
        return self.amplitudes * rng.uniform(-1, 1, rank) / np.sqrt(rank)

    def _random(self, rng: np.random.Generator, length: int, point: Point) -> Burst:
        return self._burst(self._random_state(rng), self._inputs(rng, length), point)

    def _burst(self, state: Array, inputs: Array, point: Point) -> Burst:
        return self.experiment.burst(inputs, point, coordinates=self.subspace.vectors @ state)

    def _run(self, bursts: Sequence[Burst], *, all_needed: bool = False) -> list[Record]:
        campaign = self.experiment.campaign
        runs = self.experiment.survivors(campaign.run(bursts, _STAGE), _STAGE)
        if all_needed and len(runs) < len(bursts):
            raise SimulatorDivergedError(
                f"the solver diverged from a designed start: {campaign.failures[-1]}. "
                "Narrow input_range, which scales the starts, or use method 'auto'"
            )
        return [self.subspace.reduce(run) for run in runs]
