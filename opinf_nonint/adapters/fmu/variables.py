"""An FMU's variables by name. Each element of an FMI 3 array has one: ``T[1]``, ``T[2]``."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..observed import Observed, observed_indices

REAL_TYPES = ("Real", "Float32", "Float64")
_NOT_NUMBERS = ("String", "Binary", "Clock")


@dataclass(frozen=True, eq=False)
class Scalar:
    """Element ``offset`` of one of FMPy's variables."""

    name: str
    variable: Any
    offset: int

    @property
    def key(self) -> tuple[str, int, int]:
        """The same for all aliases. FMI 2 numbers the variables of each type by themselves."""
        return self.variable.type, self.variable.valueReference, self.offset

    @property
    def is_real(self) -> bool:
        return self.variable.type in REAL_TYPES

    @property
    def start(self) -> float:
        starts = str(self.variable.start or 0).split()
        return float(starts[self.offset % len(starts)])

    @property
    def unit(self) -> str:
        return self.variable.unit or getattr(self.variable.declaredType, "unit", None) or ""


def size_of(variable: Any) -> int:
    return math.prod(variable.shape or ())


def elements(variable: Any) -> list[Scalar]:
    if not variable.shape:
        return [Scalar(variable.name, variable, 0)]
    return [
        Scalar(f"{variable.name}[{','.join(str(i + 1) for i in index)}]", variable, offset)
        for offset, index in enumerate(np.ndindex(*variable.shape))
    ]


class Catalog:
    """Finds scalars by name, by wildcard, or by the part that they play."""

    def __init__(self, description: Any) -> None:
        self._description = description
        numbers = [v for v in description.modelVariables if v.type not in _NOT_NUMBERS]
        scalars = [scalar for variable in numbers for scalar in elements(variable)]
        self._reals = [scalar for scalar in scalars if scalar.is_real]
        self._discrete = [scalar for scalar in scalars if not scalar.is_real]
        self._by_name = {scalar.name: [scalar] for scalar in scalars}
        self._by_name |= {v.name: elements(v) for v in numbers if v.shape}
        # The continuous states, in the order of the state vector of model exchange.
        integrals = [unknown.variable.derivative for unknown in description.derivatives]
        self.states = [s for v in integrals if v is not None for s in elements(v)]

    def choose(self, names: Iterable[str] | None, causality: str, role: str) -> list[Scalar]:
        """The named real scalars; by default all of this causality."""
        if names is None:
            return _of_causality(self._reals, causality)
        chosen = self.reals(names, role)
        if wrong := [s for s in chosen if s.variable.causality != causality]:
            raise ValueError(
                f"{wrong[0].name!r} cannot be among the {role}: the FMU declares it as "
                f"{wrong[0].variable.causality}, not as {causality}"
            )
        return chosen

    def outputs(self, names: Iterable[str] | None) -> list[Scalar]:
        """By name; by default the real outputs, or the others if there is nothing else to see."""
        if names is not None:
            return self._find(names, "outputs")
        reals = _of_causality(self._reals, "output")
        return reals if reals or self.states else _of_causality(self._discrete, "output")

    def observed(self, observed: Observed | Sequence[str]) -> list[Scalar]:
        """By name, or as a part of the states; of the outputs if the FMU shows no states."""
        if isinstance(observed, str | list | tuple):
            names = [name for name in observed if isinstance(name, str)]
            if names and len(names) == len(observed):
                return self._find(observed if isinstance(observed, str) else names, "observed")
        pool = self.states or self.outputs(None)
        if not pool:
            raise ValueError(
                "the FMU shows neither states nor numeric outputs; name variables in observed"
            )
        return [pool[i] for i in observed_indices(observed, len(pool))]  # type: ignore[arg-type]

    def feedthrough(self, outputs: Sequence[Scalar], inputs: Sequence[Scalar]) -> list[int] | None:
        """The places of the ``outputs`` that are stated to depend directly on one of ``inputs``.

        An FMU that leaves out an output's dependencies says only that it may depend on anything.
        If it states no feedthrough, and may have one, the answer is None.
        """
        stated = {unknown.variable: unknown.dependencies for unknown in self._description.outputs}
        driven = {scalar.variable for scalar in inputs}
        needs = [stated.get(scalar.variable) for scalar in outputs]
        direct = [place for place, need in enumerate(needs) if driven.intersection(need or ())]
        return direct if direct or None not in needs else None

    def reals(self, names: Iterable[str], role: str) -> list[Scalar]:
        found = self._find(names, role)
        if wrong := [scalar for scalar in found if not scalar.is_real]:
            raise _wrong_type(wrong[0].variable, role)
        return found

    def variable(self, name: str) -> Any:
        """The whole variable of this name, of any type, or None."""
        return next((v for v in self._description.modelVariables if v.name == name), None)

    def _find(self, names: Iterable[str], role: str) -> list[Scalar]:
        names = [names] if isinstance(names, str) else names
        return _distinct(scalar for name in names for scalar in self._matching(name, role))

    def _matching(self, name: str, role: str) -> list[Scalar]:
        if name in self._by_name:
            return self._by_name[name]
        pattern = re.compile(".*".join(map(re.escape, name.split("*"))))
        for scalars in (self._reals, self._discrete):
            if found := [scalar for scalar in scalars if pattern.fullmatch(scalar.name)]:
                return found
        if (other := self.variable(name)) is not None:
            raise _wrong_type(other, role)
        close = difflib.get_close_matches(name, list(self._by_name), n=5, cutoff=0.4)
        raise ValueError(
            f"{role}: {self._description.modelName} has no variable {name!r}"
            + (f"; the nearest are: {', '.join(close)}" if close else "")
        )


def _wrong_type(variable: Any, role: str) -> ValueError:
    return ValueError(
        f"{variable.name!r} in {role} is of type {variable.type}, not real; "
        "it can be given a fixed value under its whole name, in start_values"
    )


def _of_causality(scalars: Iterable[Scalar], causality: str) -> list[Scalar]:
    return _distinct(scalar for scalar in scalars if scalar.variable.causality == causality)


def _distinct(scalars: Iterable[Scalar]) -> list[Scalar]:
    first: dict[object, Scalar] = {}
    for scalar in scalars:
        first.setdefault(scalar.key, scalar)
    return list(first.values())
