"""The test runs, which serve neither to fit nor to select."""

from dataclasses import replace

from ...sampling import Burst, Run
from ..request import averaged
from .excitation import draw_finely, kind_of
from .probe import Probe
from .sampler import Sampler
from .schedule import own_bursts, start_of
from .starts import snapshot_bursts

GIVEN_START = "given start"  # the kind of the runs that only measure prediction from one


def held_out_runs(sampler: Sampler, probe: Probe, *, from_starts: bool) -> list[tuple[str, Run]]:
    """Each test run, in the campaign's frame, with the kind of its signal.

    They are not steered around the solver's stops, unless it finishes none of them.
    """
    request, steps = sampler.request, sampler.test_steps(probe)
    starts = []
    if from_starts and sampler.share.starts and probe.states is None:
        length = min(probe.horizon, int(0.075 * steps))
        starts, steps = snapshot_bursts(sampler, probe, "test", 2, length), steps - 2 * length
    tests = _test_bursts(sampler, probe, steps, "test")
    runs = _run(sampler, [*tests, *((GIVEN_START, burst) for burst in starts)])
    finished = any(kind != GIVEN_START and not run.refusal for kind, run in runs)
    if (
        not finished
        and (steps := min(steps, sampler.unspent)) >= 20
        and not request.training_inputs
    ):
        again = _test_bursts(sampler, probe, steps, "second test")
        runs += _run(sampler, [(kind, sampler.steered(burst)) for kind, burst in again])
    sampler.require([run for kind, run in runs if kind != GIVEN_START], "validation")
    return runs


def _test_bursts(sampler: Sampler, probe: Probe, steps: int, name: str) -> list[tuple[str, Burst]]:
    """The first comes as near to the horizon as it can; up to five others share the rest."""
    request = sampler.request
    if request.training_inputs:
        return [("own", burst) for burst in own_bursts(request, probe, "test", steps)]
    first = probe.span if steps >= 1.15 * probe.span else int(0.6 * steps)
    least = 3 if request.parameters.varies else 2
    count = max(least, min(5, 2 * (steps - first) // probe.span))
    lengths = [first, *[min(probe.span, (steps - first) // count)] * count]
    points, tests = request.parameters.unseen(request.rng(name), len(lengths)), []
    for number, (length, point) in enumerate(zip(lengths, points, strict=True)):
        kind, rng = kind_of(request, "test", number), request.rng(f"{name} {number}")
        inputs, substeps = draw_finely(request, probe, kind, rng, length)
        burst = request.burst(inputs, point, start=start_of(request, probe, "test", rng, number))
        tests.append((kind, replace(burst, stride=request.stride // substeps)))
    return tests


def _run(sampler: Sampler, tests: list[tuple[str, Burst]]) -> list[tuple[str, Run]]:
    runs = sampler.campaign.run([burst for _, burst in tests], "validation", partial=True)
    stride = sampler.request.stride
    at_stride = [
        (kind, _at_stride(run, stride)) for (kind, _), run in zip(tests, runs, strict=True) if run
    ]
    return [(kind, run) for kind, run in at_stride if run.burst.inputs.shape[1]]


def _at_stride(run: Run, stride: int) -> Run:
    """``run`` as the model sees it: the mean input of each stride, and the readings at its end."""
    count = stride // run.burst.stride
    burst = replace(run.burst, inputs=averaged(run.burst.inputs, count), stride=stride)
    return run.at(slice(None, None, count), burst)
