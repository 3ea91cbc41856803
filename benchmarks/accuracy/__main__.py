"""Make the runs that have no result yet, each in its own process, then print the tables."""

import argparse
import os
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from multiprocessing import get_context
from pathlib import Path

from .cases import CASES, Case
from .run import METHODS, Result, applies, result_path, run
from .tables import tables

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)

Task = tuple[str, str, int]


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status is 1 if a run crashed; a missed target only shows in the tables."""
    options = _parser().parse_args(arguments)
    cases = [CASES[name] for name in dict.fromkeys(options.cases)]
    runnable = [case for case in cases if _available(case, options.data)]
    missing = [
        task
        for task in _tasks(runnable, options.methods, options.seeds)
        if options.fresh or not result_path(options.out, *task).exists()
    ]
    crashes = _run_all(missing, options.data, options.out, options.jobs)
    paths = [result_path(options.out, *task) for task in _tasks(cases, [*METHODS], options.seeds)]
    print(tables(cases, [Result.load(path) for path in paths if path.exists()]))
    return int(crashes > 0)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.accuracy",
        description=__doc__,
        epilog="The tables also show the saved results of methods that were not asked for.",
    )
    add = parser.add_argument
    add("--data", type=Path, metavar="FOLDER", help="holds the SLICOT and steel rail .mat files")
    for flag, names in (("--cases", list(CASES)), ("--methods", list(METHODS))):
        add(flag, nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names))
    add("--seeds", type=_count, default=5, metavar="N", help="seeds 0 to N - 1 (default: 5)")
    add("--jobs", type=_count, default=1, metavar="N", help="runs at once (default: 1)")
    add("--out", type=Path, default="out/accuracy", metavar="DIR", help="default: %(default)s")
    add("--fresh", action="store_true", help="repeat the runs that already have a result")
    return parser


def _count(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number, at least 1, not {text!r}")
    return int(text)


def _available(case: Case, data: Path | None) -> bool:
    if case.file is None or (data and (data / case.file).exists()):
        return True
    print(f"{case.name} is not run: give --data a folder with {case.file}", file=sys.stderr)
    return False


def _tasks(cases: Sequence[Case], methods: Sequence[str], seeds: int) -> list[Task]:
    """Seed by seed, so that an interrupted benchmark covers every case."""
    return [
        (case.name, method, seed)
        for seed in range(seeds)
        for case in cases
        for method in dict.fromkeys(methods)
        if applies(method, case)
    ]


def _run_all(tasks: Sequence[Task], data: Path | None, out: Path, jobs: int) -> int:
    """Returns the number of crashes. They leave no result, so the next call tries them again."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
    crashes = 0
    pool = ProcessPoolExecutor(jobs, get_context("spawn"), max_tasks_per_child=1)
    try:
        futures = {pool.submit(run, CASES[task[0]], *task[1:], data): task for task in tasks}
        for done, future in enumerate(as_completed(futures), 1):
            case, method, seed = futures[future]
            if error := future.exception():
                crashes += 1
                outcome = f"{type(error).__name__}: {error}"
            else:
                result = future.result()
                result.save(out)
                outcome = result.failure or f"{result.error(CASES[case]):.1e} ({result.choice})"
            print(f"{done}/{len(tasks)} {case}, {method}, seed {seed}: {outcome}", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return crashes


if __name__ == "__main__":
    sys.exit(main())
