"""The default learner, told only what a user knows."""

from typing import Any

import opinf_nonint as oi

from .cases import Case
from .errors import Surrogate


def known(case: Case) -> dict[str, Any]:
    """The keywords of ``oi.learn`` that the case states."""
    return {
        "input_range": case.input_range,
        "horizon": case.horizon,
        "budget": case.budget,
        "rank": case.rank,
        "stride": case.stride,
        "parameters": case.parameters or None,
    }


def learn(simulator: oi.Simulator, case: Case, seed: int) -> Surrogate:
    return Surrogate.of(oi.learn(simulator, seed=seed, **known(case)))
