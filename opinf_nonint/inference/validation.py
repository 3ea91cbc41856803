"""Judge the chosen model on runs that played no part in fitting or selecting it."""

import timeit
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..models import ReducedModel
from ..models.basis import Basis
from ..models.report import Report, Trace
from ..protocol import Array, DivergenceError, SimulatorInfo
from ..protocol.labels.names import output_names
from ..sampling import Run
from .advice import judged
from .candidate import Candidate
from .disagreement import can_disagree, disagreement
from .experiments import GIVEN_START, Account, Probe
from .experiments.excitation import KINDS
from .history import history_error
from .request import Request
from .selection import Fit
from .stress import settles_within
from .trials import Trial, run_trials, worst_of
from .verdict import FAIR, Evidence

_ENOUGH = 2.5  # horizons of test runs: with fewer, the true error is often many times theirs
_TRACES, _TRACE_SIGNALS, _TRACE_POINTS = 3, 4, 300  # what a plot can show


def validated_model(
    request: Request,
    probe: Probe,
    fit: Fit,
    tests: Sequence[tuple[str, Run]],
    account: Account,
    curve: Sequence[tuple[int, float]],
) -> ReducedModel:
    """The model of ``fit``, with its report on the ``tests``, each a kind of signal and its run."""
    data, candidate, info = fit.data, fit.candidate, request.info
    try_on = partial(run_trials, candidate, horizon=probe.horizon, own_basis=request.own_basis)
    runs = [data.subspace.reduce(run) for _, run in tests]
    by_kind = list(zip((kind for kind, _ in tests), try_on(data.norm, runs), strict=True))
    judging = [(kind, trial) for kind, trial in by_kind if kind not in (GIVEN_START, "small")]
    trials = [trial for _, trial in judging or by_kind]
    small = [trial for kind, trial in by_kind if kind == "small"]
    started = [trial for _, trial in by_kind if not trial.run.burst.from_reference]
    training = try_on(replace(data.norm, warm_up=0), data.training)
    # With an example, some training runs are of another kind than the user's.
    others = try_on(data.norm, data.selection) + ([] if request.example_inputs else training)

    errors = np.max([trial.errors for trial in trials], axis=0)
    few = _are_few(request, probe, fit, trials)
    estimate, if_small = disagreement(request, probe, fit, trials) if few else np.zeros((2, 1))
    raised = np.where(estimate > errors, estimate, 0)
    observation_error, *output_errors = np.maximum(errors, raised).tolist()
    input_range, judged_runs = (request.low, request.high), [trial.run for trial in trials]
    history = history_error(candidate, data.norm, input_range, judged_runs)
    longest = max(judged_runs, key=lambda run: run.length)
    report = Report(
        method=request.method,
        verdict="poor",
        output_error=max(output_errors, default=None),
        output_errors=tuple(output_errors),
        observation_error=observation_error,
        projection_error=max(trial.projection_error for trial in trials),
        initial_error=max((float(trial.errors.max()) for trial in started), default=None),
        small_input_error=max(worst_of(small) or 0, float(if_small.max())) or None,
        training_error=float(np.median([trial.worst for trial in training])),
        signal_errors=tuple((KINDS[kind], t.worst) for kind, t in judging),
        history_error=history.error if history else None,
        history_steps=history.steps if history else None,
        target=request.target,
        learning_curve=tuple(curve),
        simulator_steps=account.steps,
        stage_steps=tuple(account.stage_steps),
        stopped_runs=account.stopped_runs,
        validated_steps=longest.length - int(request.warm_up * longest.length),
        horizon=probe.horizon,
        seed=request.seed,
        condition=fit.condition,
        singular_values=tuple(data.subspace.singular_values.tolist()),
        candidates=tuple(fit.tried),
        traces=tuple(_trace(request, trial) for trial in trials[:_TRACES]),
        notes=(*account.notes, f"Chosen: {candidate.description}."),
        warnings=(*account.warnings, *fit.warnings),
        speedup=None if request.recorded else _speedup(request, candidate, longest),
    )
    centre, dt = request.parameters.centre, info.dt * request.stride
    seen = [*data.training, *data.selection, *data.start_training, *runs]
    return ReducedModel(
        info=replace(info, dt=dt, parameters=centre, restart_only=False),
        basis=data.subspace.basis(account.frame, request.basis),
        terms=candidate.terms,
        start_terms=candidate.start_terms,
        parameter_map=candidate.parameter_map,
        input_range=input_range,
        trained_region=_region(seen) if request.method == "auto" and not fit.linear_over else None,
        stride=request.stride,
        report=judged(report, request, _evidence(request, probe, fit, trials, others, raised)),
    )


def _are_few(request: Request, probe: Probe, fit: Fit, tests: Sequence[Trial]) -> bool:
    """Whether the test runs are a small sample of the inputs that a nonlinear model may meet."""
    return can_disagree(request, fit) and sum(t.run.length for t in tests) < _ENOUGH * probe.span


def _evidence(
    request: Request,
    probe: Probe,
    fit: Fit,
    tests: Sequence[Trial],
    others: Sequence[Trial],
    raised: Array,
) -> Evidence:
    data, horizon = fit.data, probe.horizon
    held_out = [*(trial.run for trial in tests), *data.selection]
    covered = max(fit.linear_over, *(run.length for run in held_out))
    longest = max(covered, *(run.length for run in data.training))
    observed = max(float(trial.errors[0]) for trial in tests)
    settles = partial(settles_within, request, fit.candidate, tests[0].run)
    measured = max(worst_of(tests) or 0, observed if observed >= FAIR else 0)
    return Evidence(
        error=max(measured, float(raised.max())),
        measured=measured,
        rank=data.rank,
        stable=fit.stable,
        other_error=worst_of(others) or 0,
        covered=covered,
        settles=covered >= horizon or settles(covered, horizon),
        growth=1 if 2 * probe.settling <= covered else horizon / longest,
        stopped_tests=sum(bool(trial.run.refusal) for trial in tests) / len(tests),
    )


def _region(runs: Sequence[Run]) -> tuple[Array, Array]:
    """The range of each reduced coordinate, then of each output."""
    signals = [np.vstack([run.coordinates, run.outputs]) for run in runs]
    lows, highs = [s.min(axis=1) for s in signals], [s.max(axis=1) for s in signals]
    return np.min(lows, axis=0), np.max(highs, axis=0)


def _speedup(request: Request, candidate: Candidate, run: Run) -> float | None:
    """The solver's time for ``run`` over that of ``predict``, once the model has been prepared."""
    operators = candidate.at(run.burst.parameters)
    n, info = operators.rank, request.info
    model = ReducedModel(
        info=SimulatorInfo(n_observed=n, n_inputs=info.n_inputs, n_outputs=info.n_outputs, dt=1),
        basis=Basis(np.eye(n), np.zeros(n), np.ones(n)),
        terms=[operators],
    )
    try:
        seconds = timeit.repeat(lambda: model.predict(run.burst.inputs), number=1, repeat=4)
    except DivergenceError:
        return None
    return run.seconds / float(np.median(seconds[1:]))


def _trace(request: Request, trial: Trial) -> Trace:
    run, info = trial.run, request.info
    instants = np.unique(np.linspace(0, run.length, _TRACE_POINTS).astype(int))

    def rows(values: Array) -> tuple[tuple[float, ...], ...]:
        thinned = values[:_TRACE_SIGNALS].take(instants, axis=1, mode="clip")
        return tuple(map(tuple, thinned.tolist()))

    errors = np.sqrt(trial.squares[:, instants])
    labels = output_names(info)
    true, predicted = run.outputs, trial.outputs
    if not info.n_outputs:
        labels = [f"reduced coordinate {i}" for i in range(len(trial.states))]
        true, predicted = run.coordinates, trial.states
    return Trace(
        time=tuple((instants * info.dt * request.stride).tolist()),
        inputs=rows(run.burst.inputs),
        labels=tuple(labels[:_TRACE_SIGNALS]),
        simulator=rows(true),
        model=rows(predicted),
        observation_error=tuple(errors[0].tolist()),
        output_error=tuple(errors[1:].max(axis=0).tolist()) if info.n_outputs else (),
        parameters=tuple(run.burst.parameters.items()),
    )
