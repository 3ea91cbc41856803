"""Judge the chosen model on runs that played no part in fitting or selecting it."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.report import Report, Trace
from ..protocol import Array, DivergenceError
from .advice import advice, verdict
from .experiment import Experiment, Outcome
from .scoring import relative
from .subspace import Record

_TRACE_POINTS = 300
_TRACE_SIGNALS = 4
_TRACES = 3
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class _Trial:
    """The model on one held-out run. After it diverges, ``states`` and ``outputs`` are NaN."""

    record: Record
    states: Array
    outputs: Array
    seconds: float
    observation_error: float
    projection_error: float
    output_error: float
    output_errors: tuple[float, ...]


def validate(experiment: Experiment, outcome: Outcome) -> Report:
    job, campaign = experiment.job, experiment.campaign
    runs = campaign.run([*outcome.tests, *outcome.start_tests], "validation")
    tests = experiment.survivors(runs[: len(outcome.tests)], "validation")
    reduce = outcome.yardstick.subspace.reduce
    trials = [_try(outcome, reduce(run)) for run in tests]
    started = [_try(outcome, reduce(run)) for run in runs[len(outcome.tests) :] if run is not None]
    started += [trial for trial in trials if not trial.record.burst.from_reference]

    observation_error = max(trial.observation_error for trial in trials)
    output_error = max(trial.output_error for trial in trials)
    projection_error = max(trial.projection_error for trial in trials)
    if campaign.failures:
        experiment.warnings.append(
            f"The solver diverged on {len(campaign.failures)} of its bursts, which were left out; "
            f"the model knows nothing of such runs. The first: {campaign.failures[0]}"
        )
    report = Report(
        method=job.method,
        verdict=verdict(job, output_error, observation_error, projection_error),
        output_error=output_error if job.info.n_outputs else None,
        output_errors=tuple(np.max([trial.output_errors for trial in trials], axis=0).tolist()),
        observation_error=observation_error,
        projection_error=projection_error,
        initial_error=max(
            (max(t.observation_error, t.output_error) for t in started), default=None
        ),
        simulator_steps=campaign.steps_spent,
        stage_steps=(*campaign.stage_steps.items(), ("store check", campaign.overhead_steps)),
        validated_steps=max(trial.record.length for trial in trials),
        horizon=outcome.horizon,
        seed=job.seed,
        condition=outcome.condition,
        singular_values=tuple(outcome.yardstick.subspace.singular_values.tolist()),
        candidates=tuple(outcome.candidates),
        traces=tuple(_trace(experiment, outcome, trial) for trial in trials[:_TRACES]),
        notes=(*experiment.notes, f"Chosen: {outcome.fit.description}."),
        warnings=tuple(experiment.warnings),
        speedup=_speedup(trials),
    )
    return advice(report, job)


def _speedup(trials: Sequence[_Trial]) -> float | None:
    model = sum(trial.seconds for trial in trials)
    return sum(trial.record.seconds for trial in trials) / model if model > 0 else None


def _try(outcome: Outcome, record: Record) -> _Trial:
    yardstick, fit = outcome.yardstick, outcome.fit
    seconds = 0.0
    try:
        fit.follow(record, limit=1e100)  # the first call may compile
        begun = time.perf_counter()
        states, outputs = fit.follow(record)
        seconds = time.perf_counter() - begun
    except DivergenceError:
        states, outputs = np.full_like(record.states, np.nan), np.full_like(record.outputs, np.nan)
    count = record.length + 1
    # Round-off can pile up over the horizon, so a smaller error would be luck.
    resolution = 10 * _EPSILON * outcome.horizon

    def error(gap: float, size: float) -> float:
        return np.inf if np.isnan(gap) else max(relative(gap, size, count), resolution)

    missed, size = record.missed.sum(), yardstick.state_size(record).sum()
    gaps = yardstick.output_gap(record, outputs).sum(axis=1)
    sizes = yardstick.output_size(record).sum(axis=1)
    return _Trial(
        record,
        states,
        outputs,
        seconds,
        observation_error=error(yardstick.state_gap(record, states).sum() + missed, size),
        projection_error=error(missed, size),
        output_error=error(gaps.sum(), sizes.sum()),
        output_errors=tuple(map(error, gaps, sizes)),
    )


def _trace(experiment: Experiment, outcome: Outcome, trial: _Trial) -> Trace:
    job, yardstick, record = experiment.job, outcome.yardstick, trial.record
    instants = np.unique(np.linspace(0, record.length, _TRACE_POINTS).astype(int))

    def over_time(gap: Array, size: Array) -> tuple[float, ...]:
        return tuple(np.sqrt(gap[instants] / (size.mean() or 1.0)).tolist())

    def rows(values: Array) -> tuple[tuple[float, ...], ...]:
        return tuple(
            map(tuple, values[:_TRACE_SIGNALS].take(instants, axis=1, mode="clip").tolist())
        )

    if job.info.n_outputs:
        labels = job.info.output_labels or [f"y{i}" for i in range(job.info.n_outputs)]
        true, predicted = record.outputs, trial.outputs
        output_error = over_time(
            yardstick.output_gap(record, predicted).sum(axis=0),
            yardstick.output_size(record).sum(axis=0),
        )
    else:
        labels = [f"reduced coordinate {i}" for i in range(outcome.fit.rank)]
        true, predicted, output_error = record.states, trial.states, ()
    return Trace(
        time=tuple((instants * job.info.dt * job.stride).tolist()),
        inputs=rows(record.inputs),
        labels=tuple(labels[:_TRACE_SIGNALS]),
        simulator=rows(true),
        model=rows(predicted),
        observation_error=over_time(
            yardstick.state_gap(record, trial.states) + record.missed, yardstick.state_size(record)
        ),
        output_error=output_error,
        parameters=tuple(record.burst.parameters.items()),
    )
