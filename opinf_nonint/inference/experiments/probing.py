"""A few short bursts that show the solver's time scales, and whether it drifts."""

from dataclasses import replace

import numpy as np

from ...protocol import Array, LearningError
from ...sampling import Burst, Run
from ..request import Request
from .budget import least_steps
from .probe import Probe
from .sampler import Sampler
from .signals import held
from .superposition import SHORTEST_PROBE, check_superposition

_MANY_SWINGS = 20  # a response that has swung this often has shown its time scales


def probe_simulator(sampler: Sampler) -> Probe:
    """Measure the time scales on a step response; in ``auto``, also test superposition.

    If the stride is to be chosen, that is done here, and the sampler's request is changed to it.
    """
    request, steps = sampler.request, sampler.share.response
    states, reference = request.initial_states, sampler.campaign.frame.reference
    horizon = request.horizon or max((signal.shape[1] for signal in request.signals), default=0)
    if request.training_inputs:  # the solver is sent nothing else
        return Probe(horizon=horizon, reference=reference, states=states)
    length = max(SHORTEST_PROBE, min(steps, horizon or 64))
    if states is None and not request.free_inputs:
        length = max(SHORTEST_PROBE, min(length, steps // 2))
        states, steps = _own_states(sampler, length), steps - length
    response, drifts = _step_response(sampler, states, length, 0 if horizon else steps)
    probe = Probe(
        horizon=horizon or _assumed_horizon(sampler, response),
        reference=reference,
        states=states,
        drifts=drifts,
    )
    if response:
        probe = _with_time_scales(probe, response)
    if request.method == "auto":
        nonlinearity, noise = check_superposition(sampler, response)
        probe = replace(probe, nonlinearity=nonlinearity, noise=noise)
    if request.chooses_stride:
        probe = _choose_stride(sampler, probe, response)
    if np.isfinite(probe.settling):
        sampler.notes.append(f"A step response settles in about {probe.settling:.0f} steps.")
    return probe


def _choose_stride(sampler: Sampler, probe: Probe, response: Run | None) -> Probe:
    from .stride import longest_stride

    stride = longest_stride(sampler.request, probe, response) if response else 1
    while stride > 1 and sampler.unspent // stride < least_steps(sampler.request):
        stride //= 2
    sampler.request = sampler.request.with_stride(stride)
    horizon = -(-probe.horizon // stride)
    sampler.notes.append(
        f"The stride is {stride:,}. The horizon of {probe.horizon:,} was counted in the solver's "
        f"steps, and is {horizon:,} of the model's."
    )
    times = {name: getattr(probe, name) / stride for name in ("rise", "period", "settling")}
    return replace(probe, horizon=horizon, **times)


def _step_response(
    sampler: Sampler, states: Array | None, length: int, steps: int
) -> tuple[Run | None, bool]:
    """The response, within ``steps`` steps, and whether the solver drifts with the input at rest.

    While those allow, the response is lengthened until it settles.
    """
    request, rests = sampler.request, []
    if request.method == "auto":
        points = request.parameters.points
        rest = held(request.rest, max(8, (sampler.share.probe + 1) // len(points)))
        rests = [request.burst(rest, point) for point in points]
    run, growth, drifts = None, np.inf, True
    while True:
        longer, *rested = sampler.campaign.explore(
            [_step(request, states, length), *rests], "probing", partial=True
        )
        if rested:
            rests, drifts = [], not all(_stays(r, sampler.output_reference, longer) for r in rested)
        if longer is None or longer.length < min(length, SHORTEST_PROBE):
            return run, drifts
        run, steps = longer, steps - length
        earlier, growth = growth, _growth(run)
        settled = np.isfinite(_settling(run)) or _swings(run) > _MANY_SWINGS
        runaway = growth > max(2 * earlier, 16)
        if run.refusal or settled or runaway or 4 * length > steps:
            return run, drifts
        length *= 4


def _assumed_horizon(sampler: Sampler, run: Run | None) -> int:
    seen, settling = (run.length, _settling(run)) if run else (SHORTEST_PROBE, np.inf)
    if np.isfinite(settling) or run is None or _swings(run) > _MANY_SWINGS:
        horizon = max(100, int(4 * settling)) if np.isfinite(settling) else seen
        sampler.notes.append(f"No horizon was given; {horizon} steps were assumed.")
        return horizon
    sampler.warnings.append(
        f"No horizon was given, and the solver had not settled after {seen} steps. The model is "
        f"trained for {4 * seen} steps and may be wrong beyond; give the horizon that you need."
    )
    return 4 * seen


def _step(request: Request, states: Array | None, length: int) -> Burst:
    start = None if states is None else states[:, 0]
    return request.burst(held(request.far, length), request.parameters.centre, start=start)


def _own_states(sampler: Sampler, length: int) -> Array | None:
    """Starts for a solver that has no inputs to excite it, and whose user gave none."""
    request, campaign, info = sampler.request, sampler.campaign, sampler.request.info
    runs = sampler.usable(campaign.explore([_step(request, None, length)], "probing"))
    sampler.require(runs, "probing")
    run = runs[0]
    frame = campaign.frame
    moves = run.coordinates.any() or run.residual.any()
    if request.parameters.varies and (moves or info.restart_only):
        return None
    if info.restart_only:
        raise LearningError(
            f"{info.name} has no inputs and can only restart, so every run of it is the same; "
            "give it an input, a settable state, or parameters to vary"
        )
    if moves:
        origin = "states that it passes on its own"
        deviations = frame.lift(run.coordinates[:, np.linspace(length, 0, 8).astype(int)])
    else:
        origin = "random states"
        count = int(np.clip(2 * (request.rank or info.n_observed), 8, 40))
        spanned = len(frame.reference) if request.basis is None else request.basis.shape[1]
        deviations = request.rng("states").uniform(-1, 1, (spanned, count))
        if request.basis is not None:
            deviations = request.basis @ deviations
        deviations *= np.where(frame.reference == 0, 1, 0.01 * np.abs(frame.reference))[:, None]
    sampler.warnings.append(
        f"{info.name} has no inputs to excite it, so it was trained from {origin}. "
        "Give initial_states like those you will predict from."
    )
    return frame.reference[:, np.newaxis] + deviations


def _distance(run: Run, column: int) -> Array:
    return np.linalg.norm(run.coordinates - run.coordinates[:, [column]], axis=0)


def _with_time_scales(probe: Probe, response: Run) -> Probe:
    moved = _distance(response, 0)
    if not moved.any():
        return probe
    ways = [moved, *np.abs(response.outputs - response.outputs[:, :1])]
    speeds = np.array_split(np.linalg.norm(np.diff(response.coordinates, axis=1), axis=0), 3)
    return replace(
        probe,
        rise=float(min(np.argmax(way >= 0.63 * way.max()) for way in ways if way.any())),
        period=_period(response),
        settling=_settling(response),
        grows=bool(speeds[2].mean() > max(speeds[0].mean(), speeds[1].mean())),
    )


def _period(run: Run) -> float:
    """Where the spectrum of the impulse response peaks, if that is clearly away from zero."""
    length = 4 * run.length
    impulse = np.diff(run.coordinates, axis=1)
    leading = np.linalg.eigh(impulse @ impulse.T)[1][:, -3:].T @ impulse
    gain = np.linalg.norm(np.fft.rfft(leading, length), axis=0)
    peak = int(gain.argmax())
    return length / peak if peak >= 4 and gain[peak] > 1.3 * gain[:2].max() else np.inf


def _settling(run: Run) -> float:
    to_go = _distance(run, -1)
    if not to_go.any():
        return np.inf
    settling = float(np.flatnonzero(to_go > 0.02 * to_go.max())[-1] + 1)
    return settling if settling < 0.7 * len(to_go) else np.inf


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


def _stays(run: Run | None, outputs: Array, response: Run | None) -> bool:
    """A large state is compressed together with the ``response``, and picks up its round-off."""
    if run is None or run.refusal:
        return False
    round_off = 1e-12 * _distance(response, 0).max() if response else 0
    moved = max(np.abs(run.coordinates).max(initial=0), run.residual.max())
    return bool(moved <= round_off and np.all(run.outputs == outputs[:, np.newaxis]))
