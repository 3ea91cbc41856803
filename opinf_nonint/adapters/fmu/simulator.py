"""An FMU as a ``Simulator``."""

import logging
import os
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...protocol import Array, SimulatorError, SimulatorInfo, Trajectory
from ..observed import Observed
from ..recording import RecordingSimulator
from . import archive
from .choice import Choice, StartValue, choose_parameters, sort_start_values
from .ports import Port
from .variables import Catalog

if TYPE_CHECKING:  # what needs FMPy is imported once FMPy is known to be there
    from .runner import Runner

_log = logging.getLogger(__name__)


class FmuSimulator(RecordingSimulator):
    """Runs an FMU.

    Attributes:
        interface: The one through which it runs.
        feedthrough: The outputs that depend directly on an input, if the FMU says so.
    """

    _survives_failure = False  # the standard allows no more steps after an error

    def __init__(
        self, path: Path, choice: Choice, interfaces: list[str], info: SimulatorInfo
    ) -> None:
        self.feedthrough = choice.feedthrough
        self._open: list[Runner] = []
        self._release = weakref.finalize(self, _release, self._open, os.getpid())
        try:
            takes_states = self._choose_interface(path, choice, interfaces)
            self.interface = self._runner.interface
            version = f"{info.version} {self.interface}"
            super().__init__(replace(info, restart_only=not takes_states, version=version))
            self.set_state()
        except BaseException:
            self._release()
            raise
        if len(interfaces) > 1:
            which = "the first that can set" if takes_states else "as neither can set"
            _log.warning(
                "%s uses the %s interface, %s the observed variables. Give interface to choose.",
                info.name,
                self.interface,
                which,
            )

    def close(self) -> None:
        self._release()

    @property
    def _runner(self) -> "Runner":
        if not self._open:
            raise SimulatorError(f"{self.info.name} is closed")
        return self._open[0]

    def _choose_interface(self, path: Path, choice: Choice, interfaces: list[str]) -> bool:
        """Open the first interface that takes states, or else the first; say which it was."""
        from .runner import Runner

        for interface in interfaces:
            self._open.append(Runner(path, choice, interface))
            if self._runner.takes_states():
                return True
            self._open.pop().close()
        self._open.append(Runner(path, choice, interfaces[0]))
        return False

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        self._runner.reset(observed, parameters)

    def _step(self, inputs: Array) -> Trajectory:
        run = super()._step(inputs)
        if inputs.size:  # outside the recording: steps that ignored their inputs are not to be kept
            self._runner.confirm_inputs(inputs[:, -1])
        return run

    def _advance(self, inputs: Array, observations: Array, outputs: Array) -> None:
        r = self.info.n_observed
        for k, readings in enumerate(self._runner.run(inputs)):
            observations[k], outputs[k] = readings[:r], readings[r:]

    def _failure(self, call: str, error: Exception) -> SimulatorError:
        from .instance import failure

        return failure(self.info.name, call, error)


def _release(runners: "list[Runner]", owner: int) -> None:
    if os.getpid() == owner:  # not in a forked copy of the process
        while runners:
            runners.pop().close()


def from_fmu(
    path: str | Path,
    *,
    dt: float | None = None,
    observed: Sequence[str] | Observed = None,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | None = None,
    parameters: Sequence[str] | Mapping[str, float] | None = None,
    start_values: Mapping[str, StartValue] | None = None,
    interface: str = "auto",
    tolerance: float = 1e-8,
) -> FmuSimulator:
    """Run an FMU of FMI 2 or 3. Its state after initialization is the reference state.

    Variables go by name; ``*`` is a wildcard, and the name of an array stands for its elements.
    If the observed variables turn out not to be settable, the simulator can only restart.

    Args:
        dt: The time that one step covers. Default: what the FMU suggests.
        observed: Names; or indices into the continuous states, or a fraction of them.
            Default: all states, or the outputs if the FMU shows no states.
        inputs, outputs: Default: all real ones. Inputs left out keep their start values. Outputs
            and observed variables may also be integers or Booleans.
        parameters: Names, or each name with a default of your own. Default: all real ones.
        start_values: Fixed values for other variables, of any type.
        interface: ``"co-simulation"``, ``"model-exchange"``, or ``"auto"`` for the first of them
            in which states can be set.
        tolerance: The relative tolerance of the integrator.
    """
    if not 0 < tolerance < 1:
        raise ValueError(f"tolerance must lie between 0 and 1, not {tolerance!r}")
    path = Path(path).expanduser()
    description = archive.describe(path)
    catalog = Catalog(description)
    starts, other_starts = sort_start_values(catalog, start_values or {})
    defaults = choose_parameters(catalog, parameters, starts)
    varied = {scalar.key for scalar in defaults}
    starts = {scalar: value for scalar, value in starts.items() if scalar.key not in varied}
    driven, shown = catalog.choose(inputs, "input", "inputs"), catalog.outputs(outputs)
    choice = Choice(
        description=description,
        dt=archive.default_step(description) if dt is None else dt,
        tolerance=tolerance,
        observed=Port(catalog.observed(observed)),
        inputs=Port(driven),
        outputs=Port(shown),
        feedthrough=catalog.feedthrough(shown, driven),
        states=Port(catalog.states),
        parameters=Port(list(defaults)),
        defaults={scalar.name: value for scalar, value in defaults.items()},
        starts=Port(list(starts)),
        start_values=np.array(list(starts.values())),
        other_starts=other_starts,
    )
    units = [scalar.unit for scalar in choice.observed.scalars]
    info = SimulatorInfo(
        n_observed=len(choice.observed),
        n_inputs=len(choice.inputs),
        n_outputs=len(choice.outputs),
        dt=choice.dt,
        name=description.modelName or path.stem,
        version=archive.digest(path, [tolerance, sorted((start_values or {}).items())]),
        parameters=choice.defaults,
        input_labels=choice.inputs.names,
        output_labels=choice.outputs.names,
        observed_labels=choice.observed.names,
        observed_units=units if any(units) else (),
    )
    return FmuSimulator(path, choice, archive.interfaces(description, interface), info)
