"""What opinf and DMDc share: snapshot pairs to fit, and a model from the fitted operators."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import opinf_nonint as oi
from opinf_nonint.protocol import Array

from ..cases import Case, Point
from ..errors import Surrogate
from .data import Run, Sampler, pod
from .operators import Fitted, Pairs, compiled
from .parametric import Variation
from .tuning import Judge

SIGNALS = ("both", "typical", "steps")
_PAIRS = 4000
_PAIRS_PER_POINT = 1500


@dataclass(frozen=True, eq=False)
class Problem:
    """The pairs of each fit. ``readout`` maps a state to coordinates, then outputs."""

    variation: Variation
    pairs: Sequence[Pairs]
    basis: Array
    readout: Array
    input_scale: float

    def surrogate(self, fitted: Sequence[Fitted]) -> Surrogate:
        def predict(inputs: Array, point: Point) -> tuple[Array, Array]:
            model = compiled(self.variation.at(point, fitted), self.readout)
            read = model.predict(inputs / self.input_scale).outputs
            return read[: self.basis.shape[1]], read[self.basis.shape[1] :]

        return Surrogate(self.basis, predict)


class Snapshots:
    """The training runs of one case, and the judge that holds its validation runs."""

    def __init__(self, simulator: oi.Simulator, case: Case, seed: int) -> None:
        sampler = Sampler(simulator, case, seed)
        validation = sampler.validation()
        self._case, self._seed, self._runs = case, seed, sampler.training()
        # Only training runs lie at the ends of the parameter's range: judge on a typical one too.
        ends = [self._runs[0], self._runs[-2]] if case.parameters else []
        self.judge = Judge(case, validation + ends)
        self._basis = pod(self._runs)
        self.outputs = ("fitted", "appended") if simulator.info.n_outputs else ("fitted",)
        self.variations = {"joint": (1, 0, 2, 4)} if case.parameters else {}

    def ranks(self, wanted: Sequence[int]) -> list[int]:
        """``wanted``, cut down to what the data and the case allow."""
        most = min(self._basis.shape[1], self._case.rank or max(wanted))
        return list(dict.fromkeys(min(rank, most) for rank in wanted))

    def problem(
        self,
        rank: int,
        signals: str,
        outputs: str,
        delays: int = 0,
        scaling: str = "each",
        joint: int = 0,
    ) -> Problem:
        """The state: POD coordinates, any appended outputs, and ``delays`` past states and inputs.

        Coordinates are scaled to at most 1, ``"each"`` by itself or all by a ``"common"`` factor.
        """
        basis, input_scale = self._basis[:, :rank], max(map(abs, self._case.input_range))
        runs = [run for run in self._runs if signals in ("both", run.kind)]
        points = list({tuple(run.point.items()): run.point for run in runs}.values())
        count = (_PAIRS_PER_POINT * len(points) if points[0] else _PAIRS) // len(runs)
        rng = np.random.default_rng(self._seed)
        samples = [_windows(run, basis, delays, count, rng) for run in runs]
        present = np.hstack([window[:, :, 0] for window, _ in samples])
        kept = len(present) if outputs == "appended" else rank
        scale = np.abs(present[:kept]).max(axis=1)
        if scaling == "common":
            scale[:rank] = scale[:rank].max()
        if outputs == "appended":
            readout = np.diag(scale)
        else:
            readout = np.linalg.lstsq((present[:rank] / scale[:, None]).T, present.T)[0].T
        each = [_pairs(x[:kept] / scale[:, None, None], u / input_scale) for x, u in samples]
        pairs = [
            Pairs.joined(one for one, run in zip(each, runs, strict=True) if run.point == point)
            for point in points
        ]
        variation = Variation([value for point in points for value in point.values()], joint)
        readout = np.pad(readout, ((0, 0), (0, len(pairs[0].before) - kept)))
        return Problem(variation, variation.problems(pairs), basis, readout, input_scale)


def _windows(
    run: Run, basis: Array, delays: int, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """At random instants k: coordinates and outputs from k + 1 backwards, inputs from k."""
    length = run.inputs.shape[1]
    instants = rng.choice(length, min(count, length), replace=False)[:, np.newaxis]
    # Before its start a run rests at zero, as it does in column 0.
    columns = np.maximum(instants + 1 - np.arange(delays + 2), 0)
    reduced = np.tensordot(basis.T @ run.directions, run.coordinates[:, columns], axes=1)
    past = instants - np.arange(delays + 1)
    inputs = np.where(past >= 0, run.inputs[:, np.maximum(past, 0)], 0)
    return np.concatenate([reduced, run.outputs[:, columns]]), inputs


def _pairs(states: Array, inputs: Array) -> Pairs:
    def stacked(x: Array, u: Array) -> Array:
        return np.vstack([*np.moveaxis(x, 2, 0), *np.moveaxis(u, 2, 0)])

    before = stacked(states[:, :, 1:], inputs[:, :, 1:])
    return Pairs(before, stacked(states[:, :, :-1], inputs[:, :, :-1]), inputs[:, :, 0])
