"""An executable as a ``Simulator``."""

import shutil
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...protocol import Array, SimulatorError, Trajectory, ValidatedSimulator
from ...protocol.conformance import Finding
from . import process
from .deck import Case, Deck
from .description import describe, references, vector
from .logs import Logs
from .reading import read_records, result_names
from .remedies import REMEDIES, deck_findings
from .runs import RunFolder, copy_to
from .settings import CommandSettings, ResultFile
from .times import at_steps, overstep

_KEPT_RUNS = 20  # a solver may refuse thousands of runs, whose folders must not fill the disk

_Part = tuple[ResultFile, int, Array | None]  # a result file, its size, and its values at the start


class CommandSimulator(ValidatedSimulator):
    """Each ``step`` is one run of the executable, whose hidden state ends with the run.

    A later ``step`` continues from the restart files if there are any. Otherwise it repeats every
    step since ``set_state``, and ``whole_bursts`` asks callers not to cut a burst into pieces.
    """

    remedies = REMEDIES

    def __init__(self, settings: CommandSettings, folder: Path) -> None:
        self._settings = settings
        self._deck = Deck(settings, folder)
        super().__init__(describe(settings, self._deck))
        self._reference, self._output_reference = references(settings, self._deck, self.info)
        self._rest = vector(settings.rest_input, settings.n_inputs, "rest_input")[:, np.newaxis]
        self._logs = Logs(settings)
        self._overstep: tuple[float, float] | None = None
        self._kept: deque[Path] = deque()
        self._parent = settings.work_folder and folder / settings.work_folder.expanduser()
        self._last_run: RunFolder | None = None
        self.whole_bursts = not settings.restart
        self.set_state()

    @property
    def findings(self) -> list[Finding]:
        """What the runs so far have shown, for ``check`` to tell."""
        return deck_findings(self._logs.warnings, self._overstep)

    @property
    def shortens_numbers(self) -> bool:
        """Whether release 0.1.0 wrote this deck with longer numbers, for a run store to tell."""
        return self._deck.shortens_numbers()

    def close(self) -> None:
        self.set_state()

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        self._start = self._reference if observed is None else observed
        self._parameters = parameters
        self._inputs = np.empty((self.info.n_inputs, 0))  # all since the start
        self._standing: Array | None = None  # the last observations, above the last outputs
        self._hold(None)

    def _step(self, inputs: Array) -> Trajectory:
        taken = self._inputs.shape[1]
        everything = np.hstack([self._inputs, inputs])
        if inputs.shape[1]:
            first = taken if self._settings.restart else 0
            values, run = self._run(everything[:, first:], first)
            self._hold(run)
        elif self._standing is None:  # few solvers can take no step at all
            values, run = self._run(self._rest, 0)
            values = values[:, :1].copy()
            run.remove()
        else:
            values = self._standing[:, np.newaxis].copy()
        self._inputs, self._standing = everything, values[:, -1].copy()
        return self._trajectory(values)

    def _trajectory(self, values: Array) -> Trajectory:
        return Trajectory(*np.split(values, [self.info.n_observed]))

    def _hold(self, run: RunFolder | None) -> None:
        """Make ``run`` the one to continue from, and remove what is no longer needed."""
        if self._last_run:
            self._last_run.remove()
        self._last_run = run
        if run and not self._settings.restart:
            run.remove()

    def _run(self, inputs: Array, first: int) -> tuple[Array, RunFolder]:
        """Run the steps from number ``first`` on, and return what ``_read`` finds."""
        settings, info = self._settings, self.info
        start, output_start = self._start, self._output_reference
        if first and self._standing is not None:
            start, output_start = np.split(self._standing, [info.n_observed])
        parts = [(settings.observed, info.n_observed, start)]
        if settings.outputs:
            parts.append((settings.outputs, info.n_outputs, output_start))
        steps = np.arange(first, first + inputs.shape[1] + 1)
        before = (self._inputs if first else self._rest)[:, -1]
        run = RunFolder(self._parent)
        try:
            command = self._deck.write(
                run.path, Case(inputs, before, first, start, self._parameters)
            )
            if first and self._last_run:
                for read_as, written_as in settings.restart.items():
                    copy_to(run.path / read_as, self._last_run.path / written_as)
            results = [name for result, _, _ in parts for name in result_names(run, result)]
            run.backdate([*results, *settings.restart.values()])
            process.run(command, run.path, settings.stdin, settings.env, settings.timeout)
            self._logs.review(run.path)
            values = self._read(run, parts, steps, partial=False)
            for name in settings.restart.values():
                run.written(name)
        except (SimulatorError, OSError) as error:
            raise self._stopped(error, run, parts, steps) from None
        return values, run

    def _stopped(
        self, error: Exception, run: RunFolder, parts: list[_Part], steps: np.ndarray
    ) -> SimulatorError:
        """``error`` with the solver's last words, and the steps that its results hold whole."""
        kind = type(error) if isinstance(error, SimulatorError) else SimulatorError
        cause = f"{self.info.name}: {error}"
        if (words := self._logs.last_words(run.path)) and words not in cause:
            cause += f". Its last words: {words}"
        failure = kind(f"{cause}\n{run.keep()}")
        with suppress(SimulatorError, OSError):
            values = self._read(run, parts, steps, partial=True)
            # Results that go to the end do not show from which step on they are wrong.
            if 1 < values.shape[1] <= steps[-1] - self._inputs.shape[1]:
                failure.completed = self._trajectory(values)
        self._kept.append(run.path)
        if len(self._kept) > _KEPT_RUNS:
            shutil.rmtree(self._kept.popleft(), ignore_errors=True)
        return failure

    def _read(self, run: RunFolder, parts: list[_Part], steps: np.ndarray, partial: bool) -> Array:
        """Observations above outputs, from where the simulator stands; a replay is left out."""
        histories: list[Array] = []
        for result, size, start in parts:
            history, printed = read_records(run, result, size, len(steps) - 1, partial)
            if printed is not None:
                history = at_steps(history, printed, result, steps, self.info.dt, partial)
                if result.interpolate and self.info.n_inputs:
                    self._overstep = self._overstep or overstep(printed, self.info.dt)
            histories.append(history if result.has_start else np.c_[start, history])
        end = min(history.shape[1] for history in histories)
        values = np.vstack([h[:, self._inputs.shape[1] - steps[0] : end] for h in histories])
        if steps[0] and self._standing is not None:  # a restarted solver lacks the last input
            values[self.info.n_observed :, :1] = self._standing[self.info.n_observed :, np.newaxis]
        return values


def from_command(
    command: list[str], *, folder: str | Path = ".", **settings: Any
) -> CommandSimulator:
    """Wrap an executable that reads input files and writes result files.

    Each run fills in the templates, runs ``command`` in a fresh folder without a shell, and reads
    the results. A failed run keeps its folder. If no template uses ``initial``, the simulator can
    only restart.

    Args:
        command: The program and its arguments.
        folder: Where relative paths start.
        **settings: The fields of ``CommandSettings``; ``dt``, ``n_inputs`` and ``observed`` are
            required.
    """
    try:
        checked = CommandSettings(command=command, **settings)
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors()]
        raise ValueError(f"from_command: {'; '.join(problems)}") from None
    return CommandSimulator(checked, Path(folder).expanduser().resolve())
