"""Where in parameter space to train and validate, and how operators vary between those points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np

from ..models.operators import Operators
from ..models.parametric import ParameterMap, blend
from ..protocol import Array, SimulatorInfo, as_real

Point = dict[str, float]

_NODES_PER_AXIS = {1: 7, 2: 5, 3: 3}  # by the number of ranges; a grid stays under 30 points
_WORST_CONDITION = 200.0  # beyond it, a polynomial oscillates between the points


@dataclass(frozen=True)
class ParameterDesign:
    """``points`` name every parameter; ``box`` holds those that vary."""

    points: tuple[Point, ...]
    box: ParameterMap

    @property
    def varies(self) -> bool:
        return bool(self.box.names)

    @property
    def centre(self) -> Point:
        return self.at(np.full(len(self.box.names), 0.5))

    def at(self, position: Array) -> Point:
        """The point at ``position`` in the unit cube of the varying parameters."""
        low, high = np.array(self.box.low), np.array(self.box.high)
        values = np.clip(low + position * (high - low), low, high)
        return self.points[0] | dict(zip(self.box.names, values.tolist(), strict=True))

    def unseen(self, rng: np.random.Generator, count: int) -> list[Point]:
        """A Latin hypercube of points that are not training points, denser toward the edges."""
        cells = np.array([rng.permutation(count) for _ in self.box.names]).reshape(-1, count)
        even = (cells + rng.uniform(0.1, 0.9, cells.shape)) / count
        return [self.at(x) for x in _toward_edges(even).T]

    @cached_property
    def terms(self) -> ParameterMap:
        """As many terms as the points determine stably: on a grid they interpolate.

        Where interpolation would oscillate, as on many equidistant points, fewer terms remain and
        the fit is by least squares.
        """
        return self.terms_up_to(len(self.points) - 1)

    def terms_up_to(self, degree: int) -> ParameterMap:
        """The lowest terms, up to total ``degree``, that the points determine stably."""
        axes = len(self.box.names)
        kept: list[tuple[int, ...]] = []
        for total in range(degree + 1):
            before = len(kept)
            for factors in combinations_with_replacement(range(axes), total):
                term = tuple(factors.count(axis) for axis in range(axes))
                if self._determines([*kept, term]):
                    kept.append(term)
            if len(kept) == before:
                break
        return replace(self.box, exponents=tuple(kept))

    def _determines(self, terms: list[tuple[int, ...]]) -> bool:
        names = self.box.names
        distinct = [len({point[name] for point in self.points}) for name in names]
        if len(terms) > len(self.points) or np.any(np.greater_equal(terms[-1], distinct)):
            return False
        values = self.values(replace(self.box, exponents=tuple(terms)))
        return bool(np.linalg.cond(values) < _WORST_CONDITION)

    def values(self, terms: ParameterMap) -> Array:
        """Each term at each training point, shape ``(points, terms)``."""
        return np.array([terms.weights(point) for point in self.points])

    def interpolate(self, operators: Sequence[Operators]) -> list[Operators]:
        """The coefficient of each of ``terms``, from the operators at each training point."""
        return [blend(operators, row) for row in np.linalg.pinv(self.values(self.terms))]


def design_parameters(info: SimulatorInfo, given: Any) -> ParameterDesign:
    """Read ``learn``'s ``parameters``: a value, range or grid per name, or a list of points."""
    given = info.plain_parameters(given)
    if given is None or isinstance(given, Mapping):
        points = _grid(info, given or {})
    elif np.iterable(given) and not isinstance(given, str):
        entries = list(given)
        if len(info.parameters) == 1 and entries and all(np.isscalar(e) for e in entries):
            points = _grid(info, dict.fromkeys(info.parameters, entries))
        else:
            points = [info.resolve_parameters(entry) for entry in entries]
    else:
        points = [info.resolve_parameters(given)]
    if not points:
        raise ValueError("parameters is empty; give at least one point, or None for the defaults")
    points = list({tuple(point.values()): point for point in points}.values())
    spans = {name: [point[name] for point in points] for name in info.parameters}
    names = tuple(name for name, values in spans.items() if min(values) < max(values))
    box = ParameterMap(
        names=names,
        low=tuple(min(spans[name]) for name in names),
        high=tuple(max(spans[name]) for name in names),
        exponents=((0,) * len(names),),
    )
    return ParameterDesign(tuple(points), box)


def _grid(info: SimulatorInfo, given: Mapping[str, Any]) -> list[Point]:
    info.resolve_parameters(dict.fromkeys(given, 0.0))
    axes = {name: as_real(v, f"parameter {name!r}").ravel() for name, v in given.items()}
    ranges = {name: values for name, values in axes.items() if len(values) == 2}
    for name, (low, high) in ranges.items():
        if low > high:
            raise ValueError(f"the range of {name!r} must be (low, high), not ({low}, {high})")
    listed = {name: values for name, values in axes.items() if name not in ranges}
    points = []
    for values in product(*listed.values()):
        for position in _unit_points(len(ranges)):
            spread = {
                name: low * (1 - x) + high * x
                for (name, (low, high)), x in zip(ranges.items(), position, strict=True)
            }
            points.append(info.resolve_parameters(dict(zip(listed, values, strict=True)) | spread))
    return points


def _unit_points(axes: int) -> Array:
    """Points of the unit cube, denser toward its faces, as polynomial fits need."""
    if axes <= max(_NODES_PER_AXIS):
        even = np.array(list(product(np.linspace(0, 1, _NODES_PER_AXIS.get(axes, 1)), repeat=axes)))
    else:
        from scipy.stats import qmc

        even = qmc.Halton(axes, seed=0).random((axes + 1) * (axes + 2))
        even = (even - even.min(axis=0)) / np.ptp(even, axis=0)
    return _toward_edges(even)


def _toward_edges(even: Array) -> Array:
    return (1 - np.cos(np.pi * even)) / 2
