"""Make a simulator from ``file.py:factory`` or ``package.module:factory``."""

import inspect
import sys
from collections.abc import Callable
from functools import cache, reduce
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any

from ...protocol import OpinfError, Simulator, SimulatorError, validated
from ..messages import UsageError, suggestion
from .fields import locate


def anchored(factory: str, folder: Path) -> str:
    """``factory`` with the whole path of its file, so that it means the same in any process."""
    source, name = _split(factory)
    return f"{locate(source, folder)}:{name}" if source.endswith(".py") else factory


def call_factory(factory: str, options: dict[str, Any], folder: Path) -> Simulator:
    """A module that is not installed is looked for in ``folder``."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    found = _find(factory)
    if _is_simulator(found):
        if options:
            raise UsageError(f"{factory} is a simulator, not a factory, so it takes no options")
        return validated(found)
    if not callable(found):
        raise UsageError(f"{factory} is neither a simulator nor a function that returns one")
    _check_options(factory, found, options)
    try:
        return validated(found(**options))
    except OpinfError:
        raise
    except Exception as error:
        raise SimulatorError(f"{factory} failed: {type(error).__name__}: {error}") from error


def _split(factory: str) -> tuple[str, str]:
    source, _, name = factory.rpartition(":")
    return (factory, "") if factory.endswith(".py") or not source else (source, name)


def _is_simulator(value: object) -> bool:
    return not isinstance(value, type) and isinstance(value, Simulator)


def _find(factory: str) -> Any:
    source, name = _split(factory)
    module = _import(source)
    names = getattr(module, "__all__", None) or [
        key
        for key, value in vars(module).items()
        if getattr(value, "__module__", None) == module.__name__ or _is_simulator(value)
    ]
    if not name:
        raise UsageError(
            f"name the function that makes the simulator, as in {source}:NAME; "
            f"{suggestion('', names, 'names')}"
        )
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise UsageError(f"{source} has no {name!r}; {suggestion(name, names, 'names')}") from None


def _import(source: str) -> ModuleType:
    if source.endswith(".py") and not Path(source).is_file():
        raise UsageError(f"{source}: no such file")
    try:
        return _run_file(Path(source)) if source.endswith(".py") else import_module(source)
    except (Exception, SystemExit) as error:
        raise SimulatorError(
            f"{source} cannot be imported: {type(error).__name__}: {error}"
        ) from error


@cache
def _run_file(path: Path) -> ModuleType:
    """Import a file once, with its neighbours importable, as when it is run as a script."""
    name = path.stem
    while name in sys.modules:
        name += "_"
    spec = util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError("it is not Python source")
    module = sys.modules[name] = util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    spec.loader.exec_module(module)
    return module


def _check_options(factory: str, function: Callable[..., Any], options: dict[str, Any]) -> None:
    try:
        signature = inspect.signature(function)
    except ValueError:  # a compiled function may have none
        return
    parameters = signature.parameters.values()
    if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
        for key in options:
            if key not in signature.parameters:
                hint = suggestion(key, signature.parameters, "options")
                raise UsageError(f"{factory} has no option {key!r}; {hint}")
    try:
        signature.bind(**options)
    except TypeError as error:
        raise UsageError(
            f"{factory}: {error}; give it as --option NAME=VALUE or in [simulator.options]"
        ) from None
