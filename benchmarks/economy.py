"""What a target saves, and how much of a store a doubled budget reuses."""

import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from math import inf
from statistics import median
from tempfile import TemporaryDirectory

import opinf_nonint as oi
from opinf_nonint.sampling import ProgressEvent

from . import harness
from .measurement import OUT, Measurement, learning
from .meter import Meter
from .problems import problem
from .solvers import smooth
from .tables import markdown_table, met, number, sections, spread, unmet

CASES = [*smooth.CASES, "diodes"]
PARTS = ("target", "reuse")
TARGET, BUDGET, FIRST_BUDGET = 1e-3, 200_000, 10_000
MOST_SPENT, MOST_ERROR, LEAST_SPEEDUP, LEAST_REUSED = 0.2, 2 * TARGET, 3, 0.8


@dataclass(frozen=True)
class Reuse:
    """The shares of the first campaign's training steps, and of all its steps, that were reused."""

    training: float
    overall: float


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a run crashed; a missed target only shows in the tables."""
    parser = harness.parser("economy", __doc__, CASES, seeds=3, out=OUT)
    add = partial(parser.add_argument, type=harness.count, metavar="N")
    harness.add_names(parser, "--parts", PARTS)
    add("--budget", default=BUDGET, help="with and without the target (%(default)s)")
    add("--first-budget", default=FIRST_BUDGET, help="the one that is doubled (%(default)s)")
    options = parser.parse_args(arguments)
    out, budget, first = options.out, options.budget, options.first_budget

    def tasks(case: str, seed: int) -> tuple[harness.Task, ...]:
        path = out / f"{case}.reuse.budget={first}.{seed}.json"
        return (
            learning(out, case, seed, budget=budget, target=TARGET),
            learning(out, case, seed, budget=budget),
            harness.Task(path, partial(measure_reuse, case, seed, first)),
        )

    wanted = [
        task
        for seed, case in product(range(options.seeds), options.cases)
        for part, task in zip(("target", *PARTS), tasks(case, seed), strict=True)
        if part in options.parts
    ]
    crashes = harness.run_missing(wanted, options)
    savings, reuses = [], []
    for case in options.cases:
        aimed, plain, doubled = zip(*(tasks(case, s) for s in range(options.seeds)), strict=True)
        if runs := harness.measured(Measurement, aimed):
            savings.append(_saving_line(case, budget, runs, harness.measured(Measurement, plain)))
        if shares := harness.measured(Reuse, doubled):
            reuses.append(_reuse_line(case, shares))
    print(_tables(budget, first, savings, reuses))
    return int(crashes > 0)


def measure_reuse(case: str, seed: int, budget: int) -> Reuse:
    given, reused = problem(case), Counter[str]()
    meter = Meter(given.make())

    def count(event: ProgressEvent) -> None:
        reused[event.stage] += event.steps_reused - reused.total()

    with TemporaryDirectory() as store, warnings.catch_warnings(action="ignore"):
        learn = partial(oi.learn, seed=seed, store=store, **given.settings)
        first = learn(given.make(), budget=budget).report
        second = learn(meter, budget=2 * budget, progress=count).report
    return Reuse(
        training=reused["training"] / dict(first.stage_steps)["training"],
        overall=(second.simulator_steps - meter.steps) / first.simulator_steps,
    )


def _saving_line(
    case: str, budget: int, runs: Sequence[Measurement], plain: Sequence[Measurement]
) -> Sequence[str]:
    steps = max(r.steps for r in runs)
    ours = median(r.step_seconds for r in runs)
    theirs = median(r.step_seconds for r in plain) if plain else inf
    checks = {
        "steps": steps <= MOST_SPENT * budget,
        "error": max(r.fresh_error for r in runs) <= MOST_ERROR,
        "speed": inf > theirs >= LEAST_SPEEDUP * ours,
    }
    return (
        case,
        str(len(runs)),
        f"{steps:,}",
        spread(r.fresh_error for r in runs),
        spread(r.fresh_error for r in plain),
        f"{theirs / ours:.1f} × ({ours * 1e9:,.0f} against {theirs * 1e9:,.0f} ns)"
        if plain
        else "",
        f"{max(r.cpu_seconds for r in runs):.0f}",
        met(unmet(checks)),
    )


def _reuse_line(case: str, shares: Sequence[Reuse]) -> Sequence[str]:
    training, overall = min(s.training for s in shares), min(s.overall for s in shares)
    verdict = met(unmet({"training steps": training >= LEAST_REUSED}))
    return case, str(len(shares)), f"{training:.0%}", f"{overall:.0%}", verdict


def _tables(
    budget: int, first: int, savings: Sequence[Sequence[str]], reuses: Sequence[Sequence[str]]
) -> str:
    saving = (
        f"most steps (≤ {MOST_SPENT * budget:,.0f})",
        f"true error (≤ {number(MOST_ERROR)})",
        "without the target",
        f"median speed of a step (≥ {LEAST_SPEEDUP} ×)",
        "own seconds",
    )
    reuse = (f"training steps (≥ {LEAST_REUSED:.0%})", "all steps")
    return sections(
        {
            f"A target of {number(TARGET)} with {budget:,} steps; errors are median / worst": (
                markdown_table(("case", "seeds", *saving, "met"), savings)
            ),
            f"Reused when {first:,} steps are doubled: the worst seed": markdown_table(
                ("case", "seeds", *reuse, "met"), reuses
            ),
        }
    )


if __name__ == "__main__":
    sys.exit(main())
