"""Predictions from a history in the middle of a run, beside those of the same model from rest.

An error is that of the worst output over the predicted steps, relative to the output's size over
the whole run. A row gives the worst of its test inputs, at four places in each. Noise is
Gaussian, and relative to the size of the observations over the run.

"Past inputs alone" starts from rest at the beginning of the history. Where that does as well, the
model forgets within the history, and the readings have nothing to add.
"""

import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import opinf_nonint as oi
from opinf_nonint import simulators
from opinf_nonint.protocol import Array, Trajectory

from . import harness, paper_inputs
from .measurement import OUT
from .solvers import small
from .tables import markdown_table, met, number, unmet

PAST, AHEAD, PLACES = 200, 300, 4
NOISES = (0.0, 0.01, 0.1)
FACTOR, FLOOR = 10, 1e-3  # the target without noise: this times the error from rest, or the floor


class Case(NamedTuple):
    make: Callable[[], oi.Simulator]
    input_range: Any
    test_inputs: list[Array]
    options: dict[str, Any]


@dataclass(frozen=True)
class Forecast:
    """``errors`` are from rest, from past inputs alone, and from a history at each noise level."""

    family: str
    errors: list[float]
    seconds: float


def _small(case: small.Case, **options: Any) -> Case:
    return Case(case.make, case.input_range, case.test_inputs(), options or {"budget": 20_000})


def rod(x: Array, u: Array) -> Array:
    """Heated at one end, and insulated at the other. It forgets in about 1,000 steps."""
    return x + 0.4 * np.diff(x, 2, prepend=u, append=x[-1])


# One sensor is near the heated end, and the output is the far end.
_ROD = small.Case(rod, [0] * 30, [0], [5], lambda x: x[-1], [-1], [1], 100)
_NETWORKS = ("bouc-wen", "tanks", "melting", "servo", "backlash", "friction", "pipeline")

CASES = {
    "rod": _small(_ROD),
    "rod-window": _small(_ROD, method="stagewise", rank=1, lag=small.HORIZON, degree=1),
    "convection-diffusion": Case(
        partial(simulators.convection_diffusion, 0.02),
        (-2, 2),
        [paper_inputs.convection_diffusion_test(small.HORIZON)],
        {"budget": 50_000},
    ),
    "burgers": Case(
        partial(simulators.burgers, 0.2),
        (0, 2),
        [paper_inputs.burgers_test(small.HORIZON)],
        {"budget": 60_000, "degree": 2},
    ),
    "diodes": _small(small.CASES["diodes"], budget=20_000, degree=3),
    **{name: _small(small.CASES[name]) for name in _NETWORKS},
}


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a run crashed; a missed target only shows in the table."""
    options = harness.parser("history", __doc__, CASES, seeds=1, out=OUT).parse_args(arguments)

    def tasks(cases: Sequence[str]) -> list[harness.Task]:
        return [
            harness.Task(options.out / f"{case}.history.{seed}.json", partial(measure, case, seed))
            for seed, case in product(range(options.seeds), cases)
        ]

    crashes = harness.run_missing(tasks(options.cases), options)
    lines = [_line(c, one) for c in options.cases for one in harness.measured(Forecast, tasks([c]))]
    noisy = [f"with {level:.0%} noise" for level in NOISES[1:]]
    starts = ["from rest", "past inputs alone", "from history", *noisy]
    print(markdown_table(["case", "model", *starts, "CPU ms a call", "met"], lines))
    return int(crashes > 0)


def _error(outputs: Array, truth: Trajectory, now: int) -> float:
    gap = np.mean((outputs[:, : AHEAD + 1] - truth.outputs[:, now : now + AHEAD + 1]) ** 2, axis=1)
    size = np.mean((truth.outputs - truth.outputs[:, :1]) ** 2, axis=1)
    return float(np.sqrt(gap / size).max())


def _errors(model: oi.ReducedModel, inputs: Array, truth: Trajectory) -> Array:
    rng, observed = np.random.default_rng(0), truth.observations
    noise = np.sqrt(np.mean((observed - observed[:, :1]) ** 2)) * rng.normal(size=observed.shape)
    from_rest, errors = model.predict(inputs).outputs, []
    for now in np.linspace(2 * PAST, inputs.shape[1] - AHEAD, PLACES, dtype=int):
        blind = model.predict(inputs[:, now - PAST : now + AHEAD]).outputs
        found = [from_rest[:, now:], blind[:, PAST:]]
        for level in NOISES:
            readings = (observed + level * noise)[:, now - PAST : now + 1]
            history = inputs[:, now - PAST : now], readings
            found.append(model.predict(inputs[:, now : now + AHEAD], history=history).outputs)
        errors.append([_error(outputs, truth, now) for outputs in found])
    return np.max(errors, axis=0)


def measure(name: str, seed: int) -> Forecast:
    case = CASES[name]
    simulator = case.make()
    model = oi.learn(simulator, case.input_range, horizon=small.HORIZON, seed=seed, **case.options)
    errors, seconds = [], []
    for inputs in case.test_inputs:
        simulator.set_state()
        truth, begun = simulator.step(inputs), time.process_time()
        errors.append(_errors(model, inputs, truth))
        seconds.append((time.process_time() - begun) / (PLACES * len(NOISES)))
    family = "network" if model.units else "polynomial" if model.degree > 1 else "linear"
    family += " with a lag window" * bool(model.lag)
    return Forecast(family, np.max(errors, axis=0).tolist(), float(np.median(seconds)))


def _line(name: str, forecast: Forecast) -> Sequence[str]:
    from_rest, _, from_history, *_ = forecast.errors
    verdict = met(unmet({"from history": from_history <= max(FACTOR * from_rest, FLOOR)}))
    milliseconds = f"{1000 * forecast.seconds:.0f}"
    return name, forecast.family, *map(number, forecast.errors), milliseconds, verdict


if __name__ == "__main__":
    sys.exit(main())
