"""Test whether a solver is linear or affine over the input range, and how noisy it is."""

from dataclasses import dataclass

import numpy as np

from ...protocol import Array
from ..noise import noise_level
from ..probe import SHORTEST_PROBE, Probe

_MIX = 0.37  # not one half, which an odd nonlinearity would pass on a symmetric range
_WORST_NOISE = 0.05  # a signal rougher than this tells nothing: it is chaos, or all noise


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


def measure_linearity(probe: Probe, steps: int) -> Linearity:
    """Test superposition with two more bursts, of at most ``steps`` steps each.

    One is a slow sweep of the input range, and the other an affine mixture of that sweep and
    the step response. Both are smooth, so whatever is rough in the defect is noise.
    """
    experiment, response = probe.excitation.experiment, probe.response
    job, campaign = experiment.job, experiment.campaign
    if response is None or job.training_inputs:
        return Linearity()
    first = response.burst
    length = min(first.inputs.shape[1], max(steps, SHORTEST_PROBE))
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
    observed, *outputs = (_superposition(*group) for group in groups)
    if observed[1] > _WORST_NOISE:
        return Linearity()
    found = [observed, *(output for output in outputs if output[1] <= _WORST_NOISE)]
    return Linearity(max(defect for defect, _ in found), max(noise for _, noise in found))


def _superposition(first: Array, second: Array, mixed: Array) -> tuple[float, float]:
    """The defect, or zero if noise explains it; and the noise."""
    size = np.linalg.norm(first - second)
    if size <= 1e-13 * np.linalg.norm(first):
        return 0.0, 0.0
    gap = mixed - _MIX * first - (1 - _MIX) * second
    # Rounding is relative, so a response that grows is noisier late than its median says.
    level = max(noise_level(gap), noise_level(gap[:, gap.shape[1] // 2 :]))
    noise = float(level * np.sqrt(gap.shape[1]) / size)
    defect = float(np.linalg.norm(gap) / size)
    return (defect if defect > max(10 * noise, 1e-10) else 0.0), noise
