"""The solver's input: its command line, its templates and the files that go with them."""

import difflib
import hashlib
import os
import sys
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from ...protocol import Array, SimulatorError
from .runs import copy_to
from .settings import CommandSettings
from .templating import INPUT_BEFORE, Templating

VARIABLES = ("steps", "dt", "start_time", "end_time", "times", "inputs", "initial", "restarted")


class Case(NamedTuple):
    """What changes from one run of the solver to the next."""

    inputs: Array
    input_before: Array
    first_step: int
    initial: Array | None
    parameters: dict[str, float]


class Deck:
    """Everything that is put into a run's folder. Mistakes in it show before any run."""

    def __init__(self, settings: CommandSettings, folder: Path) -> None:
        self._settings = settings
        self._folder = folder
        self._templating = Templating(settings.number_format, settings.input_labels)
        self._used: set[str] = set()
        self._digest = hashlib.sha256()
        self._files = {name: self._existing(path) for name, path in settings.files.items()}
        self._command = [self._compile(part, "command") for part in settings.command]
        self._templates = {
            name: self._compile(_read(self._existing(path)), str(path))
            for name, path in settings.templates.items()
        }
        if settings.number_format is not None:
            self._digest.update(str(settings.number_format).encode())
        self._check_use()

    @property
    def sets_state(self) -> bool:
        return "initial" in self._used

    @property
    def digest(self) -> str:
        """Changes with the command, the templates and the format of their numbers."""
        return self._digest.hexdigest()[:12]

    def shortens_numbers(self) -> bool:
        """Whether a number with many digits is written with fewer than it has, anywhere."""
        settings, long = self._settings, np.pi * 1e-20
        unshortened = Deck(settings.model_copy(update={"number_format": "%r"}), self._folder)
        inputs = np.full((settings.n_inputs, 1), long)
        initial = np.full(settings.size("observed"), long)
        case = Case(inputs, inputs[:, 0], 0, initial, dict.fromkeys(settings.parameters, long))
        try:
            return self._fill(case) != unshortened._fill(case)
        except SimulatorError:  # the templates cannot take such values, which tells nothing
            return True

    def write(self, run: Path, case: Case) -> list[str]:
        """Fill the folder ``run``, and return the command."""
        texts, (program, *arguments) = self._fill(case)
        for name, source in self._files.items():
            copy_to(run / name, source)
        for name, text in texts.items():
            (run / name).parent.mkdir(parents=True, exist_ok=True)
            (run / name).write_text(text, encoding="utf-8", errors="surrogateescape")
        if os.sep in program or "/" in program:  # beside the study, unless it was copied along
            program = str((run if (run / program).exists() else self._folder) / program)
        return [program, *arguments]

    def _fill(self, case: Case) -> tuple[dict[str, str], list[str]]:
        """The text of each template, and the words of the command."""
        dt, first, steps = self._settings.dt, case.first_step, case.inputs.shape[1]
        times = [float(f"{t:.15g}") for t in dt * np.arange(first, first + steps + 1)]
        values = case.parameters | {
            "steps": steps,
            "dt": dt,
            "start_time": times[0],
            "end_time": times[-1],
            "times": times,
            "inputs": case.inputs.T.tolist(),
            "initial": None if case.initial is None else case.initial.tolist(),
            "restarted": first > 0,
            INPUT_BEFORE: case.input_before.tolist(),
        }
        values = {name: self._templating.writable(value) for name, value in values.items()}
        texts = {name: _render(each, values, name) for name, each in self._templates.items()}
        return texts, [
            _render(part, values, "the command")
            .replace("{python}", sys.executable)
            .replace("{study}", str(self._folder))
            for part in self._command
        ]

    def _existing(self, path: Path) -> Path:
        if not (full := self._folder / path.expanduser()).exists():
            raise ValueError(f"{full} does not exist; relative paths start at {self._folder}")
        return full

    def _compile(self, source: str, origin: str) -> jinja2.Template:
        try:
            template, used = self._templating.compile(source)
        except jinja2.TemplateSyntaxError as error:
            raise ValueError(
                f"{origin}, line {error.lineno}: {error.message} (put the solver's own braces "
                "between {% raw %} and {% endraw %})"
            ) from None
        known = [*VARIABLES, *self._settings.parameters]
        if unknown := sorted(used - set(known)):
            close = difflib.get_close_matches(unknown[0], known, n=1)
            advice = f"did you mean {close[0]!r}?" if close else "add it to parameters."
            raise ValueError(
                f"{origin} uses {unknown[0]!r}, which is unknown; {advice} "
                f"Known are: {', '.join(known)}"
            )
        self._used |= used
        self._digest.update(source.encode(errors="surrogateescape") + b"\0")
        return template

    def _check_use(self) -> None:
        """Whatever no template uses would silently have no effect."""
        settings = self._settings
        if taken := set(settings.parameters) & set(VARIABLES):
            raise ValueError(f"a parameter cannot be called {taken.pop()!r}; rename it")
        for name in [*settings.parameters, *(["inputs"] if settings.n_inputs else [])]:
            if name not in self._used:
                raise ValueError(f"no template uses {{{{ {name} }}}}, so the solver never gets it")


def _read(path: Path) -> str:
    """A template's text. Bytes of a legacy code page pass through unchanged."""
    if path.is_dir():
        raise ValueError(f"the template {path} is a folder; list folders under files")
    data = path.read_bytes()
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16")
    return data.decode("utf-8-sig", errors="surrogateescape")


def _render(template: jinja2.Template, values: dict[str, Any], name: str) -> str:
    try:
        return template.render(values)
    except (jinja2.TemplateError, ArithmeticError, TypeError, ValueError) as error:
        raise SimulatorError(f"cannot fill in {name}: {error}") from None
