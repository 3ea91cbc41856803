"""An executable as a ``Simulator``."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ...protocol import Array, SimulatorError, SimulatorInfo, Trajectory, ValidatedSimulator
from . import process
from .deck import Deck
from .records import read_numbers
from .results import history
from .runs import RunFolder
from .settings import CommandSettings, ResultFile


class CommandSimulator(ValidatedSimulator):
    """Each ``step`` is one run of the executable, whose hidden state ends with the run.

    A later ``step`` continues from the restart files if there are any. Otherwise it repeats every
    step since ``set_state``, and ``whole_bursts`` asks callers not to cut a burst into pieces.
    """

    def __init__(self, settings: CommandSettings, folder: Path) -> None:
        self._settings = settings
        self._deck = Deck(settings, folder)
        super().__init__(_describe(settings, self._deck))
        self._reference, self._output_reference = _references(settings, self._deck, self.info)
        self._rest = _vector(settings.rest_input, settings.n_inputs, "rest_input")[:, np.newaxis]
        self._parent = settings.work_folder and folder / settings.work_folder.expanduser()
        self._last_run: RunFolder | None = None
        self.whole_bursts = not settings.restart
        self.set_state()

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
            values = values[:, taken - first :].copy()
            if first and self._standing is not None:  # a restarted solver lacks the last input
                values[self.info.n_observed :, 0] = self._standing[self.info.n_observed :]
            self._hold(run)
        elif self._standing is None:  # few solvers can take no step at all
            values, run = self._run(self._rest, 0)
            values = values[:, :1].copy()
            run.remove()
        else:
            values = self._standing[:, np.newaxis].copy()
        self._inputs, self._standing = everything, values[:, -1].copy()
        return Trajectory(*np.split(values, [self.info.n_observed]))

    def _hold(self, run: RunFolder | None) -> None:
        """Make ``run`` the one to continue from, and remove what is no longer needed."""
        if self._last_run:
            self._last_run.remove()
        self._last_run = run
        if run and not self._settings.restart:
            run.remove()

    def _run(self, inputs: Array, first: int) -> tuple[Array, RunFolder]:
        """Observations above outputs, for the steps from number ``first`` on."""
        settings, info = self._settings, self.info
        start, output_start = self._start, self._output_reference
        if first and self._standing is not None:
            start, output_start = np.split(self._standing, [info.n_observed])
        parts = [(settings.observed, info.n_observed, start)]
        if settings.outputs:
            parts.append((settings.outputs, info.n_outputs, output_start))
        run = RunFolder(self._parent)
        try:
            command = self._deck.write(run.path, inputs, first, start, self._parameters)
            self._bring_restart_files(run, first)
            run.backdate([result.file for result, _, _ in parts] + [*settings.restart.values()])
            process.run(command, run.path, settings.stdin, settings.env, settings.timeout)
            values = self._read(run, parts, np.arange(first, first + inputs.shape[1] + 1))
            for name in settings.restart.values():
                run.written(name)
        except SimulatorError as error:
            raise run.keep(type(error)(f"{info.name}: {error}")) from None
        except OSError as error:
            raise run.keep(SimulatorError(f"{info.name}: {error}")) from None
        return values, run

    def _bring_restart_files(self, run: RunFolder, first: int) -> None:
        if first and self._last_run:
            for read_as, written_as in self._settings.restart.items():
                source, target = self._last_run.path / written_as, run.path / read_as
                target.parent.mkdir(parents=True, exist_ok=True)
                if source.is_dir():
                    shutil.copytree(source, target, dirs_exist_ok=True)
                else:
                    shutil.copy(source, target)

    def _read(
        self, run: RunFolder, parts: list[tuple[ResultFile, int, Array | None]], steps: np.ndarray
    ) -> Array:
        blocks: list[Array] = []
        for result, size, start in parts:
            numbers = read_numbers(run.written(result.file), result)
            block = history(numbers, result, size, steps, self.info.dt)
            blocks.append(block if result.has_start or start is None else np.c_[start, block])
        return np.vstack(blocks)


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


def _describe(settings: CommandSettings, deck: Deck) -> SimulatorInfo:
    program = next((word for word in settings.command if word != "{python}"), "python")

    def labels(given: list[str], result: ResultFile | None) -> list[str]:
        columns = (result and result.columns) or []
        names = [column for column in columns if isinstance(column, str)]
        return given or (names if len(names) == len(columns) else [])

    return SimulatorInfo(
        n_observed=settings.size("observed"),
        n_inputs=settings.n_inputs,
        n_outputs=settings.size("outputs"),
        dt=settings.dt,
        name=settings.name or Path(program).stem,
        version=settings.version or deck.digest,
        parameters=settings.parameters,
        input_labels=settings.input_labels,
        output_labels=labels(settings.output_labels, settings.outputs),
        observed_labels=labels(settings.observed_labels, settings.observed),
        observed_units=settings.observed_units,
        restart_only=not deck.sets_state,
    )


def _references(
    settings: CommandSettings, deck: Deck, info: SimulatorInfo
) -> tuple[Array | None, Array | None]:
    """The observations and outputs at the reference state, where the solver does not tell them."""
    observed = outputs = None
    if deck.sets_state or not settings.observed.has_start:
        observed = _vector(settings.reference, info.n_observed, "reference")
    if settings.outputs and not settings.outputs.has_start:
        if deck.sets_state:
            raise ValueError(
                "the outputs at a state that was set are unknown unless the solver writes them; "
                "have it write its start, or take {{ initial }} out of the templates"
            )
        outputs = _vector(settings.output_reference, info.n_outputs, "output_reference")
    return observed, outputs


def _vector(values: float | list[float] | None, size: int, name: str) -> Array:
    if values is None:
        raise ValueError(f"give {name}: the values at rest, one for all or a list of {size}")
    if isinstance(values, list) and len(values) != size:
        raise ValueError(f"{name} must be one number or a list of {size}, not of {len(values)}")
    return np.full(size, values, dtype=np.float64)
