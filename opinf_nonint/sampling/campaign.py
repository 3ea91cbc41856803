"""The learner's only way to a simulator."""

import functools
import os
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..protocol import Array, LearningError, Parameters, Simulator, Trajectory
from .burst import Burst, Refusal, Run
from .dispatch import Dispatcher
from .execution import Form, PackedRun, PreparedBurst, exploring_form
from .explorer import FixedExplorer, LargeExplorer, SmallExplorer
from .fields import declared_fields
from .frame import MOST_DIRECTIONS, Frame
from .progress import Progress, ProgressEvent
from .refusals import SPARE_STEPS
from .store import REPLAY_STEPS, ReplayCheck, RunStore, burst_key, reference_key
from .workers import Source, make_pool, single_threaded_blas

T = TypeVar("T")


class Campaign:
    """Runs bursts within a budget. Results do not depend on the workers, the store or kills.

    Making one builds a simulator but takes no step, and ``begin`` opens the store. BLAS has one
    thread until it is closed, so that starts computed from runs are the same on every resumption.

    Attributes:
        steps_spent: The steps that the bursts took, now or when they were stored, with the repeats
            and trials after a stop, and ``overhead_steps``. Those lost in a crash are not counted.
        stage_steps: The same by stage, without the overhead.
        overhead_steps: Set aside for the store's replay check, even if there is no store, and for
            trials of the solver when the rest of the budget is gone.
        refusals: The bursts on which the solver stopped.
    """

    overhead_steps = REPLAY_STEPS + SPARE_STEPS

    def __init__(
        self,
        source: Source,
        *,
        store: str | os.PathLike[str] | None = None,
        executor: Executor | None = None,
        workers: int = 1,
        budget: int | None = None,
        progress: Callable[[ProgressEvent], object] | None = None,
    ) -> None:
        self.steps_spent = self.overhead_steps
        self.stage_steps: dict[str, int] = {}
        self.refusals: list[Refusal] = []
        self._folder = None if store is None else Path(store).expanduser().absolute()
        self._budget = inf if budget is None else budget
        self._spare_steps = SPARE_STEPS
        self._overdrawn = 0  # steps by which stops have made batches dearer than was asked
        self._progress = Progress(progress, self.overhead_steps)
        self._replay: ReplayCheck | None = None
        self._requests: Counter[str] = Counter()  # how often each burst has been asked for
        with ExitStack() as stack:
            pool = make_pool(source, executor, workers, self._progress.say)
            self._held = stack.enter_context(ExitStack())  # until the workers have stopped
            # Solvers get time to close, unless the user is waiting after Ctrl-C.
            stack.push(lambda kind, *_: pool.close(seconds=1 if kind is KeyboardInterrupt else 30))
            self._held.enter_context(single_threaded_blas())
            self._dispatcher = Dispatcher(pool, self._progress)
            stack.callback(self._dispatcher.halt)
            self._stack = stack.pop_all()
        self.info = self._dispatcher.info

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: Any) -> None:
        self._stack.__exit__(*details)

    @property
    def frame(self) -> Frame:
        return self._explorer.frame

    def limit(self, budget: int) -> None:
        """Set the budget, where none was given at the start."""
        self._budget = min(self._budget, budget)

    def expect(self, total_steps: int) -> None:
        """Say what ``steps_spent`` is likely to be in the end."""
        self._progress.planned = total_steps

    def announce(self, stage: str) -> None:
        """Name a stage that takes no simulator step."""
        self._progress.start(stage, self.steps_spent)

    def say(self, message: str) -> None:
        """Tell the user something, once."""
        self._progress.say(message)

    def inspect(self, function: Callable[[Simulator], T], steps: int, stage: str) -> T:
        """Call ``function`` on one instance, at a charge of ``steps``."""
        self._charge(steps, stage)
        result = self._dispatcher.perform(functools.partial(_inspect, function))
        self._progress.skip(steps)
        return result

    def begin(self, parameters: Parameters | None, basis: ArrayLike | None = None) -> None:
        """Open the store and read the reference state. A ``basis`` fixes the frame to its span."""
        if self._folder is not None and self._dispatcher.store is None:
            self._open_store(self._folder)
        reference = self._reference(self.info.resolve_parameters(parameters))
        self._bare = Frame.unexplored(reference)
        self._explorer: FixedExplorer
        if basis is not None:
            self._explorer = FixedExplorer(Frame.spanning(reference, basis))
        else:
            kind = SmallExplorer if len(reference) <= MOST_DIRECTIONS else LargeExplorer
            self._explorer = kind(reference, declared_fields(self.info.observed_units))

    def explore(
        self, bursts: Sequence[Burst], stage: str, *, partial: bool = False
    ) -> list[Run | None]:
        """Like ``run``, but the frame is first extended by the runs that are given back."""
        growing = isinstance(self._explorer, LargeExplorer)
        return self._finish(self._explorer.absorb(self._results(bursts, stage, growing, partial)))

    def run(
        self, bursts: Sequence[Burst], stage: str, *, partial: bool = False
    ) -> list[Run | None]:
        """The runs of these bursts, in the frame as it stands.

        A burst on which the solver stopped gives ``None``. With ``partial`` it gives the steps
        before the stop, possibly none, and ``None`` only if the solver refused its very start.

        Stops may make a batch dearer than its bursts, by at most half of the budget that it leaves.
        If a later batch no longer fits for that reason alone, all its bursts are shortened.
        """
        results = self._results(bursts, stage, growing=False, keep_stopped=partial)
        return self._finish([self._explorer.express(*result) for result in results])

    def current(self, run: Run) -> Run:
        """An earlier run of ``explore`` in today's frame."""
        return self._explorer.current(run)

    def _open_store(self, folder: Path) -> None:
        store = self._dispatcher.store = RunStore(folder, self.info)
        self._held.callback(store.close)
        self._replay = ReplayCheck(store, self._dispatcher.perform)
        self._replay.verify()
        if store.version == 1 and self._dispatcher.perform(_shortens_numbers):
            warnings.warn(
                f"The run store {folder} was filled by release 0.1.0, which wrote numbers of up to "
                "24 characters into the deck. A solver that reads fewer, as CalculiX does, took "
                "8.723644367931629e-05 for 8.72, so stored runs may be wrong. If yours is such a "
                "solver, delete that folder and learn again. This is said only once.",
                stacklevel=1,
            )
            store.upgrade()
        if store.numerics_changed:
            self._progress.say(
                "The run store was made with another NumPy, SciPy or kind of processor; "
                "bursts that depend on earlier results may have to be repeated."
            )

    def _reference(self, parameters: Parameters) -> Array:
        """The stored one where there is one: a noisy solver would never give the same again."""
        store, key = self._dispatcher.store, reference_key(self.info, parameters)
        if store and store.has("references", key):
            return store.read("references", key)["observed"]
        rest = self._dispatcher.perform(functools.partial(_read_rest, parameters))
        reference = rest.observations[:, 0].copy()
        if store and self._replay:
            self._replay.at_rest(parameters, rest, self.info.n_inputs)
            store.write("references", key, {"observed": reference, "parameters": parameters})
        return reference

    def _charge(self, steps: int, stage: str) -> None:
        if steps and self.steps_spent + steps > self._budget:
            raise LearningError(
                f"the stage '{stage}' needs {steps:,} simulator steps, but only "
                f"{max(self._budget - self.steps_spent, 0):,} of the budget of {self._budget:,} "
                f"are left; raise budget to at least {self.steps_spent + steps:,}"
            )
        self.steps_spent += steps
        self.stage_steps[stage] = self.stage_steps.get(stage, 0) + steps
        self._progress.start(stage, self.steps_spent)

    def _correct_charge(self, excess: int, stage: str) -> None:
        """A batch has cost ``excess`` steps more than its bursts, or fewer if that is negative."""
        charged = int(min(excess, self._budget - self.steps_spent))
        self._spare_steps = max(self._spare_steps - (excess - charged), 0)
        self._overdrawn += max(charged, 0)
        self._charge(charged, stage)

    def _affordable(self, bursts: Sequence[Burst]) -> Sequence[Burst]:
        asked, left = sum(b.simulator_steps for b in bursts), self._budget - self.steps_spent
        if not 0 < asked - left <= self._overdrawn:
            return bursts
        return [burst.head(int(burst.inputs.shape[1] * left // asked)) for burst in bursts]

    def _results(
        self, bursts: Sequence[Burst], stage: str, growing: bool, keep_stopped: bool
    ) -> Iterator[tuple[Burst, PackedRun]]:
        bursts = self._affordable(bursts)
        batch = [self._prepare(burst, growing) for burst in bursts]
        self._charge(sum(burst.simulator_steps for burst in bursts), stage)
        if self._replay:
            self._replay.before(bursts)
        slack = (self._budget - self.steps_spent) / 2 + self._spare_steps
        runs, excess = self._dispatcher.runs(batch, slack), 0
        for burst in bursts:
            packed, certain = next(runs)
            excess += packed.cost(burst) - burst.simulator_steps
            if packed.failure is None:
                yield burst, packed
            else:
                words, packed = packed.failure, packed.before_runaway()
                completed = max(packed.columns - 1, 0)
                self.refusals.append(Refusal(stage, burst, completed, words, certain))
                self._progress.say(str(self.refusals[-1]))
                yield burst.head(completed), packed if keep_stopped else PackedRun()
            del packed  # it can be large, and must not be held while the next is computed
        self._correct_charge(excess, stage)

    def _prepare(self, burst: Burst, growing: bool) -> PreparedBurst:
        """Give a burst, and so its key, no more of the frame than it needs."""
        frame = self.frame
        form: Form = "raw" if frame.is_identity else "projected"
        if growing:
            form = exploring_form(self.info.n_observed, burst.inputs.shape[1] + 1)
        if burst.start_coordinates is not None and frame.is_identity:
            start = frame.reference + frame.lift(burst.start_coordinates)
            burst = replace(burst, start=start, start_coordinates=None)
        if form != "projected" and burst.start_coordinates is None:
            frame = self._bare
        key = burst_key(self.info, burst, form, frame) if self._folder else ""
        self._requests[key] += 1  # a repeat is run anew: the learner may be measuring noise
        return PreparedBurst(burst, form, frame, f"{key}-{self._requests[key]}")

    def _finish(self, runs: list[Run | None]) -> list[Run | None]:
        if self._replay:
            self._replay.after(runs, self.frame, settable=not self.info.restart_only)
        self._progress.finish(self.steps_spent)
        return runs


def _inspect(function: Callable[[Simulator], T], simulator: Simulator, *_: object) -> T:
    return function(simulator)


def _shortens_numbers(simulator: Simulator, *_: object) -> bool:
    return getattr(simulator, "shortens_numbers", False)


def _read_rest(parameters: Parameters, simulator: Simulator, *_: object) -> Trajectory:
    simulator.set_state(None, parameters)
    return simulator.step(np.empty((simulator.info.n_inputs, 0)))
