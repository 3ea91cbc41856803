"""The short bursts of extended re-projection (Uy and Peherstorfer, 2021), for a lag window."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...protocol import Array, LearningError, Parameters, SimulatorDivergedError
from ...sampling import Run
from ..dataset import Dataset
from ..limits import refuse_oversize
from ..request import Request
from ..subspace import find_subspace
from .design import DEGREE_PROBES, RANK, Design, highest_degree, window_lag
from .excitation import share_of
from .probe import Probe
from .sampler import Sampler
from .signals import held

_STAGE = "re-projection"
_AUTO_SHARE = 0.05  # of the budget: in ``auto`` a lag window seldom wins


def basis_and_reprojection(sampler: Sampler, probe: Probe) -> Dataset:
    """For the paper's methods: a few long runs for a POD basis, then re-projection onto it."""
    request, campaign, steps = sampler.request, sampler.campaign, sampler.share.basis
    bursts = sampler.schedule(probe, "training").take(
        steps, cut=True, most=max(4, probe.state_count)
    )
    sampler.training = sampler.usable(campaign.explore(bursts, "basis", partial=True))
    sampler.require(sampler.training, "basis")
    subspace = find_subspace(request, campaign.frame, sampler.training, tolerance=1e-6, most=RANK)
    if subspace.rank < (request.rank or 0):
        raise LearningError(
            f"the snapshots are rank-deficient: they span {subspace.rank} directions, so they "
            f"determine no basis of rank {request.rank}. Lower the rank, or lengthen the horizon"
        )
    sampler.reduced(probe, subspace)
    design = Design(request, subspace.rank, _find_degree(sampler), window_lag(request))
    refuse_oversize(request.info, request.method, design.rank, design.degree, design.lag)
    if (needed := design.total_steps + 40) > sampler.unspent:
        raise LearningError(
            f"the tolerance calls for rank {design.rank}, which needs a budget of at least "
            f"{campaign.steps_spent + needed * request.stride}; raise the budget or the tolerance"
        )
    return _reproject(sampler, design)


def lag_selection_runs(sampler: Sampler, probe: Probe) -> Dataset:
    """For the paper's methods: a few long runs on which to choose the lag."""
    steps = min(sampler.share.selection, sampler.unspent // 3)
    bursts = sampler.schedule(probe, "selection").take(steps, cut=True, most=5)
    runs = sampler.usable(sampler.campaign.run(bursts, "selection", partial=True))
    sampler.require(runs, "selection")
    return sampler.extended(selection=[sampler.data.subspace.reduce(run) for run in runs])


def cheap_reprojection(sampler: Sampler, _: Probe) -> Dataset | None:
    """For ``auto``: re-projection onto the basis as it stands, if it takes few steps."""
    request, data = sampler.request, sampler.data
    design = Design(request, data.rank, highest_degree(request, data.rank), window_lag(request))
    if not sampler.final or design.total_steps > min(
        sampler.spendable, _AUTO_SHARE * sampler.budget / request.stride
    ):
        return None
    sampler.extended(
        amplitudes=data.subspace.safe_amplitudes(sampler.campaign.frame, data.training)
    )
    with suppress(SimulatorDivergedError):
        return _reproject(sampler, replace(design, degree=_find_degree(sampler)))
    return None


def window_allowance(sampler: Sampler) -> int:
    """The model steps to keep for ``cheap_reprojection``.

    They do not depend on the fitting options, so that a refit finds the same training runs.
    """
    request = sampler.request
    steps = Design(request, min(12, request.info.n_observed), 3, 20).total_steps
    wanted = sampler.final and not (request.info.restart_only or request.training_inputs)
    return steps if wanted and steps * request.stride <= _AUTO_SHARE * sampler.budget else 0


def _reproject(sampler: Sampler, design: Design) -> Dataset:
    """At each parameter point, the first run starts at zero with the input at rest."""
    sample = _chained if sampler.request.starts == "chained" else _designed
    points = sampler.request.parameters.points
    runs = [run for point in points for run in sample(sampler, design, point)]
    return sampler.extended(reprojected=runs, degree=design.degree)


def _designed(sampler: Sampler, design: Design, point: Parameters) -> list[Run]:
    """A burst from each basis vector and one with a pulse in each input; then random ones."""
    request, amplitudes = sampler.request, sampler.data.amplitudes
    rng, zero = request.rng(_STAGE), np.zeros(design.rank)
    rest = held(request.rest, design.burst_length)
    # Small, so that the memory of a nonlinear solver is that of its linearization.
    size = 1.0 if design.degree == 1 else 0.1
    required = [(zero, rest), *((size * state, rest) for state in np.diag(amplitudes))]
    for index in request.free_inputs:
        pulse = rest.copy()
        pulse[index, 0] = request.far[index]
        required.append((zero, pulse))
    runs = _run(sampler, required, point, all_needed=True)
    extra = design.bursts - len(required)
    for length, count in ((design.burst_length, extra), (1, design.queries)):
        pairs = [
            (_random_state(amplitudes, rng), _noise(request, rng, length)) for _ in range(count)
        ]
        runs += _run(sampler, pairs, point)
    return runs


def _chained(sampler: Sampler, design: Design, point: Parameters) -> list[Run]:
    """Algorithm 2: each burst starts at the projection of where the last one ended.

    With bursts of one step it is Algorithm 1. After a divergence the chain begins again.
    """
    request, subspace = sampler.request, sampler.data.subspace
    rng, length = request.rng(_STAGE), design.burst_length
    at_rest = (np.zeros(design.rank), held(request.rest, length))
    baseline = _run(sampler, [at_rest], point, all_needed=True)
    projector = subspace.vectors @ subspace.encoder
    state = first = subspace.vectors @ sampler.data.training[0].coordinates[:, 0]
    runs = []
    for _ in range(design.bursts):
        burst = request.burst(_noise(request, rng, length), point, coordinates=projector @ state)
        (run,) = sampler.campaign.run([burst], _STAGE)
        state = first if run is None else run.coordinates[:, -1]
        runs.append(run)
    return baseline + [subspace.reduce(run) for run in _finished(sampler, runs, len(runs) / 2)]


def _find_degree(sampler: Sampler) -> int:
    """The user's degree, or the least that explains single steps along a ray of starts."""
    request = sampler.request
    most = highest_degree(request, sampler.data.rank)
    if request.degree:
        return most
    direction = _random_state(sampler.data.amplitudes, request.rng("degree"))
    places = np.cos(np.pi * (np.arange(DEGREE_PROBES) + 0.5) / DEGREE_PROBES)
    pairs = [(x * direction, held(request.rest, 1)) for x in places]
    runs = _run(sampler, pairs, request.parameters.centre)
    if len(runs) < DEGREE_PROBES:
        return most
    ends = np.array([run.coordinates[:, 1] for run in runs])
    misfit = [
        np.linalg.norm(powers @ np.linalg.lstsq(powers, ends, rcond=None)[0] - ends)
        for powers in (np.vander(places, degree + 1) for degree in range(7))
    ]
    floor = max(10 * misfit[-1], 1e-12 * np.linalg.norm(ends))
    return next((degree for degree in range(1, most) if misfit[degree] <= floor), most)


def _noise(request: Request, rng: np.random.Generator, length: int) -> Array:
    """White noise, or a stretch of the user's signals."""
    if not request.training_inputs:
        return request.inputs_at(rng.random((request.info.n_inputs, length)))
    own = np.hstack(share_of(request.training_inputs, "training"))
    return own.take(rng.integers(own.shape[1]) + np.arange(length), axis=1, mode="wrap")


def _random_state(amplitudes: Array, rng: np.random.Generator) -> Array:
    return amplitudes * rng.uniform(-1, 1, len(amplitudes)) / np.sqrt(len(amplitudes))


def _run(
    sampler: Sampler,
    pairs: Sequence[tuple[Array, Array]],
    point: Parameters,
    *,
    all_needed: bool = False,
) -> list[Run]:
    """The reduced runs for ``pairs`` of a start z and inputs."""
    subspace, campaign = sampler.data.subspace, sampler.campaign
    bursts = [sampler.request.burst(u, point, coordinates=subspace.vectors @ z) for z, u in pairs]
    runs = _finished(sampler, campaign.run(bursts, _STAGE), len(bursts) / (1 if all_needed else 2))
    return [subspace.reduce(run) for run in runs]


def _finished(sampler: Sampler, runs: Sequence[Run | None], least: float) -> list[Run]:
    finished = [run for run in runs if run is not None]
    if len(finished) < least:
        raise SimulatorDivergedError(
            f"the solver stopped on {len(runs) - len(finished)} of {len(runs)} bursts of "
            f"re-projection: {sampler.campaign.refusals[-1].message}. Narrow input_range, which "
            "scales their starts, or use method 'auto'"
        )
    return finished
