"""The arguments and flags that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

_TARGET_HELP = (
    "A bundled name such as chafee-infante, a study file or its folder, an endpoint, "
    "file.py:factory, a matrix file or an FMU."
)


def flag(metavar: str, help: str, *names: str, **more: Any) -> Any:
    return Option(*names, metavar=metavar, help=help, show_default=False, **more)


def switch(name: str, help: str) -> Any:
    return Option(name, help=help)


Target = Annotated[str, Argument(metavar="TARGET", help=_TARGET_HELP)]
Targets = Annotated[
    list[str], Argument(metavar="TARGET", help=f"{_TARGET_HELP} Several endpoints run at once.")
]
Model = Annotated[
    Path, Argument(metavar="MODEL", help="A model file, or the folder that holds it.")
]
Inputs = Annotated[
    Path | None,
    Argument(
        metavar="INPUTS",
        help="A table with a row for each step and a column for each input; - is standard input.",
    ),
]
InputRange = Annotated[
    list[str] | None,
    flag(
        "LOW:HIGH",
        "The values that inputs may take: once for all inputs, or once for each, "
        "in order or as LABEL=LOW:HIGH.",
    ),
]
ParameterValues = Annotated[
    list[str] | None, flag("NAME=VALUE", "The value of a parameter. Repeatable.")
]
Initial = Annotated[
    Path | None, flag("FILE", "Start from this observation, not from the reference state.")
]
Steps = Annotated[
    int | None,
    flag("N", "The number of steps, where there are no inputs; else the first N of INPUTS."),
]
Insecure = Annotated[bool, switch("--insecure", "Allow an address beyond loopback without keys.")]


@dataclass(frozen=True)
class SimulatorFlags:
    """What a target needs beyond its name."""

    dt: Annotated[float | None, flag("TIME", "The step of a matrix file, FMU or factory.")] = None
    observed: Annotated[
        str | None,
        flag("WHICH", "A fraction (0.2), indices (0,5,10:20), or the names of an FMU's variables."),
    ] = None
    option: Annotated[
        list[str] | None,
        flag("NAME=VALUE", "An argument of the factory, or a key of [simulator]. Repeatable."),
    ] = None


@dataclass(frozen=True)
class KeyFlags:
    """How to reach a server on another machine."""

    server_key: Annotated[Path | None, flag("FILE", "The public key of the endpoint.")] = None
    secret_key: Annotated[Path | None, flag("FILE", "Your secret key, for an endpoint.")] = None
    insecure: Insecure = False


@dataclass(frozen=True)
class RunFlags:
    """Where a run starts, and what is written of it."""

    out: Annotated[
        Path | None,
        flag("FILE", "Write a .csv, .tsv, .npy or .mat file, not standard output.", "--out", "-o"),
    ] = None
    components: Annotated[
        str | None,
        flag(
            "WHICH",
            "Write observed components in place of the outputs: all, or labels, indices and "
            "ranges, as in 0,5,10:20.",
        ),
    ] = None
    initial: Initial = None
    parameter: ParameterValues = None
    steps: Steps = None


@dataclass(frozen=True)
class TableFlags:
    """What a table may leave open. The message that refuses a table names the flag to give."""

    columns: Annotated[
        str | None, flag("A,B", "The table's column for each input, by name or by number from 1.")
    ] = None
    time: Annotated[
        str | None,
        flag(
            "HOW", "For a time column that is not at the time step: ignore, hold, linear or mean."
        ),
    ] = None
    time_unit: Annotated[str | None, flag("UNIT", "The time column's unit, as in ms or h.")] = None
    dates: Annotated[str | None, flag("ORDER", "day-first, month-first or year-first.")] = None
    decimal: Annotated[str | None, flag("MARK", "The decimal mark: point or comma.")] = None
    layout: Annotated[str | None, flag("WAY", "Where time runs: rows or columns.")] = None
    skip_rows: Annotated[int | None, flag("N", "Lines to pass over at the table's top.")] = None
    sheet: Annotated[str | None, flag("NAME", "A workbook's sheet, or its number from 1.")] = None
    variable: Annotated[str | None, flag("NAME", "The array of a .mat or .npz table.")] = None
    encoding: Annotated[str | None, flag("NAME", "The table's encoding, as in cp1250.")] = None

    def given(self) -> dict[str, Any]:
        """Those that were set, as the table reader's options."""
        settings = {key: value for key, value in asdict(self).items() if value is not None}
        if self.columns is not None:
            settings["columns"] = [column.strip() for column in self.columns.split(",")]
        return settings


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """``command`` with each of its dataclass arguments spread into one flag per field."""
    signature = inspect.signature(command)
    groups: dict[str, Any] = {
        name: p.annotation for name, p in signature.parameters.items() if is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        for name, group in groups.items():
            arguments[name] = group(**{field: arguments.pop(field) for field in fields[name]})
        command(**arguments)

    spread = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name, own in signature.parameters.items()
        for parameter in (fields[name].values() if name in groups else [own])
    ]
    gathered.__dict__["__signature__"] = signature.replace(parameters=spread)
    gathered.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return gathered
