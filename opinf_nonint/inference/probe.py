"""A few short bursts that show the solver's time scales, and whether it drifts."""

from dataclasses import dataclass

import numpy as np

from ..protocol import Array, LearningError
from ..sampling.burst import Burst, Run
from .excitation import Excitation, Pace, share_of
from .experiment import Experiment

SHORTEST_PROBE = 16
_MANY_SWINGS = 20


@dataclass(frozen=True, eq=False)
class Probe:
    """``drifts``: whether the solver may leave its reference state with the input at rest."""

    excitation: Excitation
    response: Run | None
    drifts: bool


def probe(experiment: Experiment, steps: int, resting: int = 0) -> Probe:
    """Measure the time scales on a step response, in at most ``steps`` steps.

    Without a horizon the response is lengthened until it settles, and the horizon follows from it.
    Another ``resting`` steps are spent with the input at rest.
    """
    job = experiment.job
    states = job.initial_states
    length = max(SHORTEST_PROBE, min(steps, job.horizon or 64))
    if states is None and not job.free_inputs:
        length = max(SHORTEST_PROBE, min(length, steps // 2))
        states, steps = _own_states(experiment, length), steps - length
    points = job.parameters.points if resting and not job.training_inputs else ()
    rests = [
        experiment.burst(experiment.held(job.rest, max(8, resting // len(points))), p)
        for p in points
    ]
    run, growth, drifts = None, np.inf, True
    while True:
        bursts = [_response(experiment, states, length), *rests]
        longer, *rested = experiment.campaign.explore(bursts, "probing")
        if rested:
            rests, drifts = [], not all(_stays(experiment, other) for other in rested)
        if longer is None:
            break
        run, steps = longer, steps - length
        earlier, growth = growth, _growth(run)
        settled = np.isfinite(_pace(run).slow) or _swings(run) > _MANY_SWINGS
        runaway = growth > max(2 * earlier, 16)
        if job.horizon or job.training_inputs or settled or runaway or 4 * length > steps:
            break
        length *= 4
    pace = Pace() if run is None or job.training_inputs else _pace(run)
    horizon = job.horizon or max((signal.shape[1] for signal in job.training_inputs), default=0)
    if not horizon:
        horizon = _assumed_horizon(experiment, pace, run)
    if np.isfinite(pace.slow):
        experiment.notes.append(f"A step response settles in about {pace.slow:.0f} steps.")
    return Probe(Excitation(experiment, pace, horizon, states), run, drifts)


def _assumed_horizon(experiment: Experiment, pace: Pace, run: Run | None) -> int:
    seen = SHORTEST_PROBE if run is None else run.burst.inputs.shape[1]
    if np.isfinite(pace.slow) or run is None or _swings(run) > _MANY_SWINGS:
        horizon = max(100, int(4 * pace.slow)) if np.isfinite(pace.slow) else seen
        experiment.notes.append(f"No horizon was given; {horizon} steps were assumed.")
        return horizon
    experiment.warnings.append(
        f"No horizon was given, and the solver had not settled after {seen} steps. The model is "
        f"trained for {4 * seen} steps and may be wrong beyond; give the horizon that you need."
    )
    return 4 * seen


def _response(experiment: Experiment, states: Array | None, length: int) -> Burst:
    job = experiment.job
    if job.training_inputs:
        inputs = share_of(job.training_inputs, "training")[0][:, :length]
    else:
        inputs = experiment.held(job.far, length)
    start = None if states is None else states[:, 0]
    return experiment.burst(inputs, job.parameters.centre, start=start)


def _own_states(experiment: Experiment, length: int) -> Array | None:
    """Starts for a solver that has no inputs to excite it, and whose user gave none."""
    job, campaign = experiment.job, experiment.campaign
    (run,) = experiment.survivors(
        campaign.explore([_response(experiment, None, length)], "probing"), "probing"
    )
    frame = campaign.frame
    moves = run.coordinates.any() or run.residual.any()
    if job.parameters.varies and (moves or job.info.restart_only):
        return None
    if job.info.restart_only:
        raise LearningError(
            f"{job.info.name} has no inputs and can only restart, so every run of it is the same; "
            "give it an input, a settable state, or parameters to vary"
        )
    if moves:
        origin = "states that it passes on its own"
        deviations = frame.lift(run.coordinates[:, np.linspace(length, 0, 8).astype(int)])
    else:
        origin = "random states"
        rng = experiment.rng("states")
        count = int(np.clip(2 * (job.rank or job.info.n_observed), 8, 40))
        spanned = len(frame.reference) if job.basis is None else job.basis.shape[1]
        deviations = rng.uniform(-1, 1, (spanned, count))
        if job.basis is not None:
            deviations = job.basis @ deviations
        deviations *= np.where(frame.reference == 0, 1, 0.01 * np.abs(frame.reference))[:, None]
    experiment.warnings.append(
        f"{job.info.name} has no inputs to excite it, so it was trained from {origin}. "
        "Give initial_states like those you will predict from."
    )
    return frame.reference[:, np.newaxis] + deviations


def _distance(run: Run, column: int) -> Array:
    return np.linalg.norm(run.coordinates - run.coordinates[:, [column]], axis=0)


def _pace(run: Run) -> Pace:
    moved, to_go = _distance(run, 0), _distance(run, -1)
    if not moved.any():
        return Pace()
    fast = float(np.argmax(moved > 0.05 * moved.max()))
    slow = float(np.flatnonzero(to_go > 0.02 * to_go.max())[-1] + 1)
    return Pace(fast, slow if slow < 0.7 * len(moved) else np.inf)


def _growth(run: Run) -> float:
    """By how much the response grew over its second half."""
    moved = _distance(run, 0)
    half = moved[: len(moved) // 2].max()
    return float(moved.max() / half) if half > 0 else np.inf


def _swings(run: Run) -> int:
    """How often the response crosses its mean distance from the start, noise aside."""
    swing = _distance(run, 0)
    swing -= swing.mean()
    sides = np.sign(swing[np.abs(swing) > 0.5 * swing.std()])
    return int(np.count_nonzero(np.diff(sides)))


def _stays(experiment: Experiment, run: Run | None) -> bool:
    if run is None or run.coordinates.any() or run.residual.any():
        return False
    return bool(np.all(run.outputs == experiment.output_reference[:, np.newaxis]))
