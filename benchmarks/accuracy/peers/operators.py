"""The data that a peer fits, the operators that it returns, and a quick way to run them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import opinf_nonint as oi
from opinf_nonint.protocol import Array

Fitted = dict[int | str, Array]
"""The operator of each degree, 0 being the constant, and ``"B"``."""


class Pairs(NamedTuple):
    """States, their successors, and the inputs in between."""

    before: Array
    after: Array
    inputs: Array

    @classmethod
    def joined(cls, parts: Iterable["Pairs"]) -> "Pairs":
        return cls(*map(np.hstack, zip(*parts, strict=True)))


def compiled(fitted: Fitted, readout: Array | None = None) -> oi.ReducedModel:
    """A peer's operators in our stepper, which makes a wide search affordable."""
    polynomial = {key: value for key, value in fitted.items() if isinstance(key, int) and key}
    return oi.ReducedModel.from_operators(polynomial, fitted["B"], readout, constant=fitted.get(0))


def require_same(ours: Array, theirs: Array, peer: str) -> None:
    if not np.linalg.norm(ours - theirs) <= 1e-6 * np.linalg.norm(theirs):
        raise RuntimeError(f"our rollout of the operators of {peer} differs from its own")
