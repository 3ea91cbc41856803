"""A simulator from a file that holds the matrices of a linear system."""

import math
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..protocol import ValidatedSimulator, as_real
from .linear.reading import read_variables
from .linear.system import LinearSystem, dense
from .linear.time_domain import contradiction
from .matrices import MatrixSimulator
from .observed import Observed

_NAMES = {name.lower(): name for name in ("A", "B", "C", "D", "E", "M", "Ts", "dt")}


def from_matrix_file(
    path: str | os.PathLike[str],
    dt: float | None = None,
    observed: Observed = None,
    *,
    continuous: bool | None = None,
    **info: Any,
) -> ValidatedSimulator:
    """Read ``A`` and any of ``B``, ``C``, ``D`` and ``E``, and run them as ``from_matrices`` does.

    Args:
        path: A ``.mat`` file (v4 to v7.3), a ``.npz`` archive, or a Matrix Market set, named by
            one of its files (``sys_A.mtx``, ``sys.A``), their common stem or their folder.
        dt: The time that one step covers. Default: the file's sample time, ``Ts`` or ``dt``.
        observed: Indices into the state, or a fraction taken equidistantly. Default: all.
        continuous: Default: discrete if the file has a sample time other than 0, and else
            continuous. Where the poles contradict that default, it must be given.
        **info: Further fields of ``SimulatorInfo``.
    """
    file = Path(path)
    info.setdefault("name", file.stem or "linear system")
    try:
        variables = _system_variables(read_variables(file, lambda name: name.lower() in _NAMES))
        system = LinearSystem.checked(*(variables.get(name) for name in "ABCDE"))
        sample_time = _sample_time(variables)
        continuous = _time_domain(system, continuous, sample_time, file)
        dt = _time_step(dt, None if continuous else sample_time)
        return MatrixSimulator(system, dt, continuous, observed, **info)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from error


def _system_variables(found: dict[str, Any]) -> dict[str, Any]:
    """The variables beside ``A``, at the top of the file or in its one struct that has an ``A``."""
    scopes: dict[str, dict[str, Any]] = {}
    for path, value in sorted(found.items(), reverse=True):  # so that A overwrites a
        scope, _, name = path.rpartition(".")
        if name.lower() in _NAMES:
            scopes.setdefault(scope, {})[name] = value
    systems = {scope: _by_role(names) for scope, names in scopes.items() if {"A", "a"} & set(names)}
    if not systems:
        raise ValueError(
            f"it holds no matrix named A, only: {', '.join(found) or 'nothing'}. Save the system "
            "as plain matrices A, B, C, D and E; in MATLAB, [A, B, C, D, E, Ts] = dssdata(sys)"
        )
    if "" not in systems and len(systems) > 1:
        raise ValueError(f"it holds several systems ({', '.join(sorted(systems))}); save one alone")
    return systems.get("") or next(iter(systems.values()))


def _by_role(names: dict[str, Any]) -> dict[str, Any]:
    """Capitalize the names. Beside a capital ``A``, a small letter counts only for a port."""
    roles = {
        _NAMES[name.lower()]: value
        for name, value in names.items()
        if "A" not in names or name not in ("d", "e", "m")
    }
    if "E" not in roles and np.shape(roles.get("M", ())) == np.shape(roles["A"]):
        raise ValueError(
            "it holds a matrix M of the shape of A; if that is the mass matrix name it E, "
            "and if not leave it out"
        )
    return roles


def _sample_time(variables: dict[str, Any]) -> float | None:
    """As in MATLAB and python-control: 0 if continuous, -1 if discrete with an unknown step."""
    name = "Ts" if "Ts" in variables else "dt"
    if name not in variables:
        return None
    values = as_real(dense(variables[name]), name)
    if values.size > 1:
        raise ValueError(f"the sample time {name} must be one number, not {values.shape} of them")
    return values.item() if values.size else None


def _time_domain(
    system: LinearSystem, given: bool | None, sample_time: float | None, file: Path
) -> bool:
    continuous = not sample_time if given is None else given
    reason = contradiction(system, continuous)
    if reason and given is None:
        raise ValueError(
            f"{reason}. Set continuous={not continuous}, "
            f"or continuous={continuous} if it is meant to be unstable"
        )
    if reason:
        warnings.warn(f"{file}: {reason}. Is continuous={not given} meant?", stacklevel=3)
    return continuous


def _time_step(given: float | None, sample_time: float | None) -> float:
    if sample_time is None or sample_time <= 0:
        if given is None:
            raise ValueError("it gives no time step; set dt, the time that one step covers")
        return given
    if given is not None and not math.isclose(given, sample_time, rel_tol=1e-6):
        raise ValueError(
            f"it is a discrete system with the sample time {sample_time:g}, which dt={given:g} "
            "cannot change; leave dt out, or set continuous=True if it is not discrete"
        )
    return sample_time if given is None else given
