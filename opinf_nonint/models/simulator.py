"""A reduced model behind the ``Simulator`` protocol."""

from ..protocol import (
    Array,
    DivergenceError,
    Parameters,
    SimulatorDivergedError,
    Trajectory,
    ValidatedSimulator,
)
from .definition import Definition
from .extrapolation import check_parameters
from .predictor import Position, Predictor


class ModelDivergedError(DivergenceError, SimulatorDivergedError):
    """A model diverged while it stood in for a simulator."""


class ModelSimulator(ValidatedSimulator):
    """Steps continue with the memory intact.

    An observation that is set reads back whole, as from any simulator. The part of it that the
    basis misses has no effect, and is gone after one step.
    """

    def __init__(self, definition: Definition) -> None:
        super().__init__(definition.info)
        self._definition = definition
        self._recent: Predictor | None = None
        self._position: tuple[Predictor, Position] | None = None
        self._as_set: Array | None = None

    def _at(self, parameters: Parameters | None) -> Predictor:
        """The model at these parameters; the last one is kept, with its packed operators."""
        values = self.info.resolve_parameters(parameters)
        check_parameters(values, self._definition.parameter_map, self.info)
        predictor = self._recent
        if predictor is None or predictor.parameters != values:
            predictor = self._recent = Predictor(self._definition, values)
        return predictor

    def _set_state(self, observed: Array | None, parameters: dict[str, float]) -> None:
        self._position, self._as_set = self._place(observed, parameters), observed

    def _place(self, observed: Array | None, parameters: Parameters) -> tuple[Predictor, Position]:
        predictor = self._at(parameters)
        return predictor, predictor.start(observed)

    def _step(self, inputs: Array) -> Trajectory:
        predictor, start = self._position or self._place(None, {})
        try:
            result, end = predictor.advance(start, predictor.inputs(inputs), self._steps_taken)
        except DivergenceError as error:
            raise ModelDivergedError(str(error), error.step) from None
        if self._as_set is not None and self._steps_taken == 0:
            result.observations[:, 0] = self._as_set
        self._position = predictor, end
        return Trajectory(result.observations, result.outputs)
