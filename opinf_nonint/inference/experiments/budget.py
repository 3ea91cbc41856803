"""How large the budget is, and how it is divided."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from ...protocol import LearningError
from ..request import Request
from .design import largest_design


@dataclass(frozen=True, kw_only=True)
class Shares:
    """The model steps for each purpose. In ``auto``, training takes what the others leave.

    Attributes:
        response: For the step response that probing begins with.
        probe: For each further probe.
    """

    response: int
    probe: int = 0
    basis: int = 0
    selection: int
    starts: int = 0
    counterexamples: int = 0
    test: int


def total_budget(request: Request, fixed: int) -> int:
    """The simulator steps that the request may spend, ``fixed`` of them on checks."""
    points, stride = len(request.parameters.points), request.stride
    if request.method == "auto":
        least = fixed + stride * least_steps(request)
        remedy = "lower the stride or the number of parameter points"
        longest = max((signal.shape[1] for signal in request.signals), default=5_000)
        horizons = 40 * (request.horizon or longest) * stride
        usual = max(int(np.clip(horizons, 20_000, 600_000)), 5_000 * stride)
        if request.chooses_stride:  # the horizon counts the solver's steps
            usual = max(usual, 20 * (request.horizon or longest))
        default = max(usual * (points + 1) // 2, 2 * least)
        if request.recorded:  # they cost nothing, and every share is to hold all of them
            return fixed + 10 * sum(run.simulator_steps for run in request.recorded)
    else:
        least = fixed + stride * (largest_design(request).total_steps + 200 + 50 * points)
        remedy = "lower the rank, degree or lag"
        horizon = max(request.horizon or 100_000, 100)
        default = least + stride * min(horizon * (2 * points + 6), 500_000 * ceil(points / 4))
    if request.budget is not None and request.budget < least:
        raise LearningError(
            f"a budget of {request.budget} simulator steps is too small for this job: the least "
            f"that will do is {least}. Raise the budget, or {remedy}"
        )
    return request.budget or default


def least_steps(request: Request) -> int:
    """The fewest model steps with which ``auto`` can excite every input and start."""
    excited = len(request.free_inputs) + 1
    if request.initial_states is not None or not request.free_inputs:
        excited += request.rank or min(request.info.n_observed, 20)
    return 300 + 50 * excited * len(request.parameters.points)


def allowances(request: Request, budget: int, spent: int, horizon: int) -> list[int]:
    """What may have been spent by the end of each round, in the simulator's steps.

    Rounds grow by 2.5, which roughly halves an error. The first has room for a few hundred steps
    for each parameter point, and for a horizon or a fortieth of the budget.
    """
    rounds = [budget]
    if request.target and not request.training_inputs:
        excited = len(request.parameters.points) * (len(request.free_inputs) + 2)
        least = 3 * spent + request.stride * 600 * excited
        least = max(least, min(2 * horizon * request.stride, budget // 40))
        while rounds[-1] / 2.5 >= least:
            rounds.append(int(rounds[-1] / 2.5))
    return rounds[::-1]


def allocate(request: Request, steps: int, horizon: int | None) -> Shares:
    """Divide ``steps`` of the model. Without a horizon, probing takes longer, to find one."""
    if request.method == "auto":
        # Where the budget allows, the probes depend on the horizon alone, and so do the signals.
        response = min(max(horizon // 8, 128), horizon) if horizon else int(0.12 * steps)
        if horizon and 30 * response > steps:
            response = min(response, max(steps // 60, 32))
        # It is worth a larger share to test over the whole horizon.
        whole = int(1.45 * horizon) if horizon and 1.45 * horizon <= 0.3 * steps else 0
        # The selection runs decide whether a target is met, so they must see varied inputs.
        deciding = 2 * (horizon or 0) if request.target else 0
        return Shares(
            response=response,
            probe=min(int(0.008 * steps), response),
            selection=int(np.clip(deciding, 0.12 * steps, 0.3 * steps)),
            starts=0 if request.info.restart_only or request.recorded else int(0.08 * steps),
            test=max(int(0.2 * steps), whole),
        )
    # Re-projection is given a fixed share of the user's budget where that is enough, so that a
    # refit with another rank or lag finds the same long runs in the store.
    steps -= max(largest_design(request).total_steps, steps // 6 if request.budget else 0)
    return Shares(
        response=int((0.1 if request.horizon else 3 * 0.1) * steps),
        basis=int(0.5 * steps),
        selection=int(0.1 * steps) if request.lag is None else 0,
        test=int(0.4 * steps),
    )
