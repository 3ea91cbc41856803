"""How a model was learned, and how well it did on runs that played no part in that."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Candidate:
    """A model that was tried, and its error on the selection runs; ``None`` if it diverged.

    ``cost`` is the number of multiplications in one of its steps.
    """

    description: str
    error: float | None
    chosen: bool = False
    cost: int | None = None


@dataclass(frozen=True)
class Trace:
    """One held-out run, thinned to a few hundred instants and a few signals, for plots.

    ``simulator`` and ``model`` hold one row per entry of ``labels``: outputs, or observed
    components if there are none. The errors are those at each instant, relative to the run's
    root-mean-square size. After a model diverges its values are NaN.
    """

    time: tuple[float, ...]
    inputs: tuple[tuple[float, ...], ...]
    labels: tuple[str, ...]
    simulator: tuple[tuple[float, ...], ...]
    model: tuple[tuple[float, ...], ...]
    observation_error: tuple[float, ...]
    output_error: tuple[float, ...]  # empty without outputs
    parameters: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True, kw_only=True)
class Report:
    """Errors are relative, in the Frobenius norm, of deviations from the reference state.

    Each is relative to the held-out run itself, with each field divided by its own size. The figure
    is the worst of those runs, and infinite if the model diverged on one. Where the runs
    are few, the errors of outputs and observations may be raised to an estimate; a note says so.

    Attributes:
        verdict: ``good`` below 1 % error, ``fair`` below 10 %, else ``poor``. Below 10 %, what
            a rank, tolerance or basis of the user's own loses is not counted. Other evidence
            against a model makes it ``fair`` at best; the first warning then names it.
        output_error: That of the worst output; ``None`` if the simulator has no outputs.
        output_errors: The error of each output alone.
        projection_error: The observation error that the basis alone causes.
        initial_error: The error of runs from a given initial observation; ``None`` if the model
            was not trained on any.
        small_input_error: The error for inputs a quarter as large, measured or estimated.
        training_error: The median error on the training runs.
        signal_errors: The kind of signal of each held-out run, and the error on it.
        history_error, history_steps: The error of predictions from a history in the middle of a
            run, and how long that history must be.
        target: The error that was asked for.
        learning_curve: After each round, the simulator steps and the error on the selection runs.
        stopped_runs: On how many runs the solver stopped.
        simulator_steps: Every step spent, including validation and steps reused from a store.
        stage_steps: The same, by stage.
        validated_steps: The length of the longest held-out run, in the model's steps.
        horizon: The number of its own steps that the model was meant to predict.
        condition: Of the column-scaled data matrix, where one least-squares problem decides.
        notes: What probing found, and what the learner chose.
        warnings: What is wrong or uncertain, and what to try.
        speedup: The simulator's time for the held-out runs over the model's.
    """

    method: str
    verdict: Literal["good", "fair", "poor"]
    output_error: float | None
    output_errors: tuple[float, ...] = ()
    observation_error: float
    projection_error: float
    initial_error: float | None = None
    small_input_error: float | None = None
    training_error: float | None = None
    signal_errors: tuple[tuple[str, float], ...] = ()
    history_error: float | None = None
    history_steps: int | None = None
    target: float | None = None
    learning_curve: tuple[tuple[int, float], ...] = ()
    stopped_runs: int = 0
    simulator_steps: int
    stage_steps: tuple[tuple[str, int], ...] = ()
    validated_steps: int
    horizon: int
    seed: int
    condition: float | None = None
    singular_values: tuple[float, ...] = ()
    candidates: tuple[Candidate, ...] = ()
    traces: tuple[Trace, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    speedup: float | None = None
