"""Name each burst by everything that its stored result depends on."""

import hashlib
import json
from collections import Counter
from typing import Any

import numpy as np

from ...protocol import Array, Parameters, SimulatorInfo
from ..burst import Burst
from ..execution import Form
from ..frame import Frame


def identity(info: SimulatorInfo) -> dict[str, Any]:
    """What two simulators must share for their bursts to be mixed."""
    names = ("name", "version", "n_observed", "n_inputs", "n_outputs", "dt")
    return {name: getattr(info, name) for name in names} | {"parameters": sorted(info.parameters)}


class Keys:
    """The keys of one campaign.

    A burst that is asked for twice gets two keys: the learner may be measuring the solver's noise.
    """

    def __init__(self, info: SimulatorInfo) -> None:
        self._info = info
        self._units = _digest(info.observed_units)
        self._seen: Counter[str] = Counter()

    def reference(self, parameters: Parameters | None) -> str:
        return _digest([identity(self._info), self._info.resolve_parameters(parameters)])

    def burst(self, burst: Burst, form: Form, frame: Frame) -> str:
        """``frame`` is the one that the worker is given."""
        units = self._units if form == "compressed" else None
        key = _digest(
            [self.reference(burst.parameters), int(burst.stride), form, frame.digest, units],
            burst.inputs,
            burst.start,
            burst.start_coordinates,
        )
        self._seen[key] += 1
        return f"{key}-{self._seen[key]}"


def _digest(plain: Any, *arrays: Array | None) -> str:
    shapes = [None if array is None else array.shape for array in arrays]
    digest = hashlib.sha256(json.dumps([plain, shapes], sort_keys=True).encode())
    for array in arrays:
        if array is not None:
            digest.update(np.asarray(array, "<f8").ravel().data)
    return digest.hexdigest()[:40]
