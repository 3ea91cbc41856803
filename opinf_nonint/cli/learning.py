"""Learn from a study, and keep everything that comes of it in one folder."""

import shlex
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

from .. import __version__, inference
from ..models import ReducedModel
from ..protocol import (
    AccuracyWarning,
    SimulatorError,
    SimulatorInfo,
    StoreError,
    validated,
)
from ..sampling import connect_scheduler
from .failures import describe
from .files import BUILD, LOG, MODEL, PAGE, SOLVER_LOG, claim_folder
from .messages import log, open_log, say, warn
from .progress import shown_progress
from .report.summary import print_summary
from .study import Study, learning_keywords, prepare_factories
from .study.factories import Factory
from .study.recordings import describe_runs


def learn_into(
    out: Path, study: Study, store: Path | None, workers: int, scheduler: str | None
) -> None:
    claim_folder(out)
    open_log(out / LOG)
    log(f"opinf-nonint {__version__}: {shlex.join(sys.argv[1:])}")
    with _executor(scheduler) as executor:
        first, *others = prepare_factories(study, out / BUILD, out.absolute() / SOLVER_LOG)
        keywords = learning_keywords(study, lambda: _info(first, executor))
        keywords |= {"store": store, "executor": executor, "workers": workers}
        with _advising(store), shown_progress() as progress, warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # they follow the summary
            source = [first, *others] if others else first
            model = inference.learn(source, **keywords, progress=progress)
            model.save(out / MODEL)
    written = [out / MODEL, *_report(model, out)]
    print_summary(model)
    say(f"Wrote {' and '.join(map(str, written))}")


def print_plan(study: Study, scheduler: str | None, *, stored: bool) -> None:
    if study.simulator.kind == "runs":
        print(describe_runs(study.simulator))
        return
    # The scheduler is only tried: its workers cannot see the temporary build.
    with TemporaryDirectory(prefix="opinf-") as build, _executor(scheduler):
        first, *others = prepare_factories(study, Path(build))
        with validated(first()) as simulator:
            info = simulator.info
            keywords = learning_keywords(study, lambda: info)
            plan = inference.plan([simulator, *others] if others else simulator, **keywords)
    if info.n_inputs:
        print(f"Inputs: {plan.input_ranges}")
    rows = [("stage", "bursts", "steps")]
    rows += [(stage.name, f"{stage.bursts:,}", f"{stage.steps:,}") for stage in plan.stages]
    rows.append(("at most", "", f"{plan.steps:,}"))
    width = max(len(name) for name, _, _ in rows)
    for name, bursts, steps in rows:
        print(f"{name:{width}} {bursts:>9} {steps:>13}")
    if stored:
        print(f"The run store will take about {_size(plan.disk_bytes)}.")
    print(plan.note)


def _info(factory: Factory, executor: Executor | None = None) -> SimulatorInfo:
    if executor:
        return executor.submit(_info, factory).result()
    with validated(factory()) as simulator:
        return simulator.info


def _report(model: ReducedModel, out: Path) -> list[Path]:
    """Write the page if possible. The model is saved by now, and counts for more."""
    try:
        from .report.page import write_page

        (out / PAGE).unlink(missing_ok=True)  # it describes an earlier model
        write_page(model, out / PAGE)
    except Exception as error:
        again = shlex.join(["opinf-nonint", "show", str(out)])
        warn(f"the model is saved, but not its report: {describe(error)}\nTry again with: {again}")
        return []
    return [out / PAGE]


@contextmanager
def _advising(store: Path | None) -> Iterator[None]:
    """Add to a failure what it means for the runs so far."""
    try:
        yield
    except StoreError as error:
        error.add_note(
            "To start afresh and leave this store as it is, give another --out or --store."
        )
        raise
    except (KeyboardInterrupt, SimulatorError, OSError, MemoryError) as error:
        if store is not None and store.is_dir():
            error.add_note(f"Finished runs are kept in {store}; the same command resumes.")
        raise


def _executor(scheduler: str | None) -> AbstractContextManager[Executor | None]:
    return connect_scheduler(scheduler) if scheduler else nullcontext()


def _size(count: int) -> str:
    units = {"TB": 1e12, "GB": 1e9, "MB": 1e6}
    unit = next((unit for unit, size in units.items() if count >= size), "MB")
    return f"{max(count / units[unit], 0.1):.1f} {unit}"
