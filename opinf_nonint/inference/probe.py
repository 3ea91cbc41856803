"""A few short bursts that show the solver's time scales, its noise, and whether it is linear."""

from dataclasses import dataclass

import numpy as np

from ..protocol import Array, LearningError
from ..sampling.burst import Burst, Run
from .excitation import Excitation, Pace, share_of
from .experiment import Experiment
from .noise import noise_level

_MIX = 0.37  # not one half, which an odd nonlinearity would pass on a symmetric range
_SHORTEST = 16


@dataclass(frozen=True)
class Linearity:
    """Both figures are relative to the response.

    Attributes:
        defect: How far superposition fails, in the signal where it fails most beyond its noise.
        noise: The part of that failure which is not smooth in time, as from rounded output.
    """

    defect: float = np.inf
    noise: float = 0.0

    def describe(self) -> str:
        noise = f"noise of about {self.noise:.0e}" if self.noise > 1e-12 else "no noise"
        if np.isinf(self.defect):
            return "Probing could not test superposition, so the solver is taken as nonlinear."
        if self.defect == 0:
            return f"Probing found the solver linear or affine over this range, with {noise}."
        return f"Probing found superposition to fail by {self.defect:.0e}, with {noise}."


def find_excitation(experiment: Experiment, steps: int) -> tuple[Excitation, Run | None]:
    """Measure the time scales on a step response, in at most ``steps`` steps.

    Without a horizon the response is lengthened until it settles, and the horizon follows from it.
    """
    job = experiment.job
    states = job.initial_states
    length = max(_SHORTEST, min(steps, job.horizon or 64))
    if states is None and not job.free_inputs:
        length = max(_SHORTEST, min(length, steps // 2))
        states, steps = _own_states(experiment, length), steps - length
    run, growth = None, np.inf
    while True:
        (longer,) = experiment.campaign.explore([_response(experiment, states, length)], "probing")
        if longer is None:
            break
        run, steps = longer, steps - length
        earlier, growth = growth, _growth(run)
        settled = np.isfinite(_pace(run).slow) or _swings(run) > 20
        runaway = growth > max(2 * earlier, 16)
        if job.horizon or job.training_inputs or settled or runaway or 4 * length > steps:
            break
        length *= 4
    pace = Pace() if run is None or job.training_inputs else _pace(run)
    horizon = job.horizon or max((signal.shape[1] for signal in job.training_inputs), default=0)
    if not horizon:
        seen = _SHORTEST if run is None else run.burst.inputs.shape[1]
        horizon = max(100, int(4 * pace.slow)) if np.isfinite(pace.slow) else seen
        experiment.notes.append(f"No horizon was given; {horizon} steps were assumed.")
    if np.isfinite(pace.slow):
        experiment.notes.append(f"A step response settles in about {pace.slow:.0f} steps.")
    return Excitation(experiment, pace, horizon, states), run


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
        deviations = rng.uniform(
            -1, 1, (job.rank if job.basis is not None else len(frame.reference), count)
        )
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


def measure_linearity(excitation: Excitation, response: Run | None, steps: int) -> Linearity:
    """Test superposition with two more bursts, of at most ``steps`` steps each.

    One is a slow sweep of the input range, and the other an affine mixture of that sweep and
    the step ``response``. Both are smooth, so whatever is rough in the defect is noise.
    """
    experiment = excitation.experiment
    job, campaign = experiment.job, experiment.campaign
    if response is None or job.training_inputs:
        return Linearity()
    first = response.burst
    length = min(first.inputs.shape[1], max(steps, _SHORTEST))
    phases = experiment.rng("superposition").random((job.info.n_inputs, 1))
    sweep = job.inputs_at((1 + np.sin(2 * np.pi * (np.arange(length) / length + phases))) / 2)
    mixed = _MIX * first.inputs[:, :length] + (1 - _MIX) * sweep
    mixed = np.clip(mixed, job.low[:, np.newaxis], job.high[:, np.newaxis])
    starts: list[Array | None] = [None, None]
    if first.start is not None:
        reference = campaign.frame.reference
        starts = [reference, _MIX * first.start + (1 - _MIX) * reference]
    bursts = [
        experiment.burst(inputs, job.parameters.centre, start=start)
        for inputs, start in zip((sweep, mixed), starts, strict=True)
    ]
    second, third = campaign.explore(bursts, "probing")
    if second is None or third is None:
        return Linearity()
    runs = (campaign.current(response), second, third)
    groups = [[run.coordinates[:, : length + 1] for run in runs]]
    groups += [[run.outputs[[i], : length + 1] for run in runs] for i in range(job.info.n_outputs)]
    found = [_superposition(*group) for group in groups]
    return Linearity(max(defect for defect, _ in found), max(noise for _, noise in found))


def _superposition(first: Array, second: Array, mixed: Array) -> tuple[float, float]:
    """The defect, or zero if noise explains it; and the noise."""
    size = np.linalg.norm(first - second)
    if size <= 1e-13 * np.linalg.norm(first):
        return 0.0, 0.0
    gap = mixed - _MIX * first - (1 - _MIX) * second
    noise = float(noise_level(gap) * np.sqrt(gap.shape[1]) / size)
    defect = float(np.linalg.norm(gap) / size)
    return (defect if defect > max(10 * noise, 1e-10) else 0.0), noise


def drifts(experiment: Experiment, steps: int) -> bool:
    """Whether the solver leaves its reference state although the input is at rest."""
    job = experiment.job
    if job.training_inputs:
        return True
    points = job.parameters.points
    rest = experiment.held(job.rest, max(8, steps // len(points)))
    runs = experiment.campaign.explore([experiment.burst(rest, p) for p in points], "probing")
    reference = experiment.output_reference[:, np.newaxis]
    return any(
        run is None
        or run.coordinates.any()
        or run.residual.any()
        or np.any(run.outputs != reference)
        for run in runs
    )
