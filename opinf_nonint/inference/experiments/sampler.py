"""Run bursts for one request, within its budget, and keep the data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...protocol import Parameters, SimulatorDivergedError, SimulatorError
from ...protocol.conformance import QUICK_CHECK_STEPS, quick_check
from ...sampling import Burst, Campaign, Run
from ..dataset import Dataset
from ..noise import noise_level
from ..norm import Norm
from ..request import Request
from ..subspace import Subspace, find_subspace, projection_errors
from .account import Account, describe_refusals
from .budget import allocate, allowances, total_budget
from .excitation import Purpose
from .probe import Probe
from .schedule import Schedule
from .signals import held
from .steering import Limit, find_limits, steer


class Sampler:
    """The state that experiments share. Making one checks the simulator.

    Attributes:
        budget: The user's, or the method's default, in the simulator's steps.
        share: How the present round's part of it is divided, in the model's steps.
        final: Whether this round may spend all of the budget.
        training, selection: The long runs so far, in the campaign's frame.
        stepped: Whether the training runs begin with a whole set of step responses.
        limits: What inputs are kept within, since the solver stopped beyond.
        data: The latest experiment's result.
    """

    data: Dataset

    def __init__(self, request: Request, campaign: Campaign) -> None:
        self.request, self.campaign = request, campaign
        self._fixed = campaign.overhead_steps + QUICK_CHECK_STEPS
        self.budget = self._allowance = total_budget(request, self._fixed)
        self.final, self.stepped, self._reserve = True, False, 0
        self.training: list[Run] = []
        self.selection: list[Run] = []
        self.limits: list[Limit] = []
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._origins: dict[tuple[object, ...], Run] = {}
        self._schedules: dict[Purpose, Schedule] = {}
        campaign.limit(self.budget)
        campaign.expect(self.budget)
        campaign.begin(request.parameters.centre, request.basis)
        if not request.recorded:
            self._check()
        self.output_reference = self.origin(request.parameters.centre).outputs[:, 0]
        self.share = allocate(request, self.unspent, request.horizon)

    @property
    def unspent(self) -> int:
        """What is left of the whole budget, in the model's steps."""
        return (self.budget - self.campaign.steps_spent) // self.request.stride

    @property
    def spendable(self) -> int:
        """The model steps that this round has left, beside those kept for the test runs."""
        left = (self._allowance - self.campaign.steps_spent) // self.request.stride
        return left - self._reserve

    def rounds(self, probe: Probe) -> Iterator[None]:
        """Begin each round in turn. With a target they grow; otherwise there is one."""
        request, spent = self.request, self.campaign.steps_spent
        for allowance in allowances(request, self.budget, spent, probe.horizon):
            self._allowance, self.final = allowance, allowance == self.budget
            steps = (self._allowance - self._fixed) // request.stride
            self.share = allocate(request, steps, probe.horizon)
            self._reserve = min(self.share.test, int(7.1 * probe.span))  # six runs, and two starts
            self.campaign.expect(self._allowance)
            yield

    def test_steps(self, probe: Probe) -> int:
        """Steps that no experiment needed may serve to test over the whole horizon.

        With a target, only a small share of the budget does: the user wants to save it.
        """
        whole = int(1.45 * probe.span)
        room = self.budget // self.request.stride // 6 if self.request.target else self.unspent
        return min(max(self._reserve, whole * (whole <= room)), self.unspent)

    def schedule(self, probe: Probe, purpose: Purpose) -> Schedule:
        return self._schedules.setdefault(purpose, Schedule(self.request, probe, purpose))

    def selection_bursts(self, probe: Probe) -> list[Burst]:
        """Those that this round adds. Every candidate is rolled out on them, so they are few."""
        most = min(self.share.selection, 150_000, max(8 * probe.span, 2000))
        steps = min(most - sum(run.length for run in self.selection), self.spendable)
        return self.schedule(probe, "selection").take(steps, cut=self.final, most=24)

    def steered(self, burst: Burst) -> Burst:
        if not self.limits:
            return burst
        inputs = steer(burst.inputs, self.limits, self.request.rest)
        return replace(burst, inputs=self.request.clipped(inputs))

    def origin(self, point: Parameters) -> Run:
        """The reference state at ``point``, which costs no step."""
        key = self.campaign.frame, *point.values()
        if key not in self._origins:
            stage = next(reversed(self.campaign.stage_steps), "checks")  # it needs none of its own
            (run,) = self.campaign.run(
                [self.request.burst(held(self.request.rest, 0), point)], stage
            )
            if run is None:
                raise SimulatorDivergedError(f"the reference state at {point} is not finite")
            self._origins[key] = run
        return self._origins[key]

    def usable(self, runs: Sequence[Run | None]) -> list[Run]:
        """Those that the solver finished, and those that it stopped late enough to learn from."""
        return [run for run in runs if run and (not run.refusal or run.length >= 8)]

    def require(self, runs: Sequence[Run], stage: str) -> None:
        """Raise unless the solver finished one of ``runs``, or got far in them."""
        asked = max((r.burst.inputs.shape[1] for r in self.campaign.refusals), default=0)
        if not any(not run.refusal or 4 * run.length >= asked for run in runs):
            raise SimulatorDivergedError(
                f"{self.request.info.name} stopped early on every burst of stage '{stage}'. Narrow "
                "input_range, shorten the horizon, or give example_inputs or training_inputs. "
                f"Last: {['the budget left no steps', *self.campaign.refusals][-1]}"
            )

    def take(self, training: Sequence[Burst], selection: Sequence[Burst]) -> list[Run | None]:
        """Extend the frame and the long runs by these bursts; return the runs of ``training``.

        They go in one batch, to keep every worker busy.
        """
        campaign = self.campaign
        if not (bursts := [self.steered(burst) for burst in [*training, *selection]]):
            return []
        runs = campaign.explore(bursts, "training", partial=True)
        self.training = [*map(campaign.current, self.training), *self.usable(runs[: len(training)])]
        self.selection = [
            *map(campaign.current, self.selection),
            *self.usable(runs[len(training) :]),
        ]
        if not self.request.training_inputs:
            self.limits = self._find_limits()
        return runs[: len(training)]

    def subspace(self, probe: Probe, tolerance: float, most: int) -> Subspace:
        """The POD basis of the training runs, down to ``tolerance`` but not into their noise.

        Ten coordinates cost little, and are kept however small they are. But a model for a target
        is to be fast, and keeps only what that needs.
        """
        request, floor = self.request, max(1e-11, 2 * _noise(self.training, probe))
        found = find_subspace(
            request, self.campaign.frame, self.training, tolerance=floor, most=most
        )
        if request.rank or request.tolerance:
            return found
        losses = projection_errors(found.singular_values)
        if request.target:
            return found.leading(max(int(np.argmax(losses <= request.target / 20)), 1))
        return found.leading(max(int(np.argmax(losses <= tolerance)), 10))

    def reduced(self, probe: Probe, subspace: Subspace) -> Dataset:
        """The long runs so far in ``subspace``, which become ``data``."""
        training = [subspace.reduce(run) for run in self.training]
        self.data = Dataset(
            subspace=subspace,
            norm=Norm.of(subspace.metric, self.output_reference, training, self.request.warm_up),
            origins=self._reduced_origins(subspace, self.request.parameters.points),
            noise=_noise(self.selection, probe),
            training=training,
            limits=self.limits,
            selection=[subspace.reduce(run) for run in self.selection],
            amplitudes=subspace.safe_amplitudes(self.campaign.frame, training),
        )
        return self.data

    def extended(self, **changes: Any) -> Dataset:
        """``data`` with these fields changed, and with the origin of every training run."""
        data = replace(self.data, **changes)
        points = [run.burst.parameters for run in [*data.training, *data.start_training]]
        self.data = replace(
            data, origins={**data.origins, **self._reduced_origins(data.subspace, points)}
        )
        return self.data

    def account(self) -> Account:
        campaign, warnings, refusals = self.campaign, list(self.warnings), self.campaign.refusals
        if refusals:
            warnings.append(describe_refusals(self.request, refusals, self._find_limits()))
        stages = (*campaign.stage_steps.items(), ("store check", campaign.overhead_steps))
        steps = campaign.steps_spent
        return Account(campaign.frame, steps, stages, len(refusals), self.notes, warnings)

    def _find_limits(self) -> list[Limit]:
        """From the stops that the inputs alone can have caused."""
        stops = [r for r in self.campaign.refusals if r.burst.start_coordinates is None]
        stops = [r for r in stops if r.burst.stride == self.request.stride]
        runs = [run for run in [*self.training, *self.selection] if not run.refusal]
        return find_limits(stops, [run.burst.inputs for run in runs], self.request.rest)

    def _reduced_origins(
        self, subspace: Subspace, points: Sequence[Parameters]
    ) -> dict[tuple[float, ...], Run]:
        return {tuple(point.values()): subspace.reduce(self.origin(point)) for point in points}

    def _check(self) -> None:
        request = self.request
        low, high = request.low, request.high
        if request.training_inputs:
            low = high = request.training_inputs[0][:, 0]
        check = partial(quick_check, low=low, high=high, parameters=request.parameters.centre)
        result = self.campaign.inspect(check, QUICK_CHECK_STEPS, "checks")
        if not result.ok:
            raise SimulatorError(f"{request.info.name} cannot be learned as it is.\n{result}")
        self.notes += map(str, result.findings)


def _noise(runs: Sequence[Run], probe: Probe) -> float:
    """The relative noise of ``runs``: at most what probing found, on its smaller response."""
    if not runs or not probe.noise:
        return 0.0
    size = np.sqrt(np.mean([np.mean(np.sum(run.coordinates**2, axis=0)) for run in runs]))
    level = np.median([noise_level(run.coordinates[:, -2000:]) for run in runs])
    return float(min(0.01, probe.noise, level / size)) if size else 0.0
