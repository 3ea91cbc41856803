"""The facts about a model, worded once for the terminal and the page."""

import math
from collections.abc import Sequence

from ...models import ReducedModel
from ...models.report import Report
from ...protocol.labels.names import input_names, output_names
from ..messages import log, warn

Facts = list[tuple[str, str]]

_BANDS = {"good": "below 1 %", "fair": "between 1 % and 10 %", "poor": "10 % or more"}
_MOST_LISTED = 8
_MOST_OUTPUTS = 24  # more would push the verdict off the screen
_SLOW = 5  # below this speed-up, the fixed cost of a call to predict can eat all of the gain


def print_summary(model: ReducedModel) -> None:
    """Print the verdict, the errors and the make-up; then warn of what the learner warned of."""
    word, meaning = verdict(model.report)
    figures = results(model.report)
    outputs = [(f"  {label}", error) for label, error in worst_outputs(model)]
    if (more := len(outputs) - _MOST_OUTPUTS) > 0:
        outputs[_MOST_OUTPUTS:] = [(f"  {more:,} more", "no larger; the report has each")]
    facts = [("verdict", f"{word}: {meaning}"), *figures[:1], *outputs, *figures[1:]]
    text = aligned(model.info.name, [*facts, *findings(model.report), *make_up(model)])
    log(text)
    print(text, flush=True)
    for warning in model.report.warnings if model.report else ():
        warn(warning)


def aligned(title: str, facts: Facts) -> str:
    width = max(len(name) for name, _ in facts)
    return "\n".join([title, *(f"  {name:{width}}  {value}" for name, value in facts)])


def verdict(report: Report | None) -> tuple[str, str]:
    """The verdict, and a line that is true of the errors beside it."""
    if report is None:
        return "untested", "this model holds no comparison with a simulator"
    error = max(report.observation_error, report.output_error or 0)
    if not math.isfinite(error):
        return report.verdict, "the model diverged on a held-out run; do not rely on it"
    band = "good" if error < 0.01 else "fair" if error < 0.1 else "poor"
    words = _BANDS[band]
    if report.verdict == "good" and band != "good":
        words = f"{_BANDS['good']}, apart from what the chosen basis loses"
    elif report.verdict != band:
        words += ", but see the first warning"
    elif band == "poor":
        words += "; do not rely on this model"
    return report.verdict, f"the error on unseen inputs is {words}"


def results(report: Report | None) -> Facts:
    """The errors, the speed-up and the cost."""
    if report is None:
        return []
    errors = {
        "output error": report.output_error,
        "observation error": report.observation_error,
        "projection error": report.projection_error,
    }
    facts = [(name, error_text(error)) for name, error in errors.items() if error is not None]
    if report.speedup is not None:
        facts.append(("speed-up", speedup_text(report.speedup)))
    return [*facts, ("simulator steps", f"{report.simulator_steps:,}")]


def findings(report: Report | None) -> Facts:
    """The target, the errors in other uses than the usual one, and what the solver refused."""
    if report is None:
        return []
    facts = [("target", _target(report, report.target))] if report.target else []
    errors = {
        "error for small inputs": report.small_input_error,
        "error from a given start": report.initial_error,
    }
    facts += [(name, error_text(error)) for name, error in errors.items() if error is not None]
    if report.history_error is not None:
        needed = _counted(report.history_steps or 0, "model step")
        facts.append(
            ("error from a history", f"{error_text(report.history_error)}, given {needed}")
        )
    if report.stopped_runs:
        facts.append(
            ("stopped runs", f"the solver stopped on {_counted(report.stopped_runs, 'run')}")
        )
    return [*facts, *slowness(report.speedup)]


def slowness(speedup: float | None) -> Facts:
    """Why a model gains little or nothing on its solver, if that is so."""
    if speedup is None or speedup >= _SLOW:
        return []
    why = (
        "the solver's steps cost too little for this model to gain much; learn --stride auto takes "
        "many at once, and --target ERROR picks the fastest model that will do"
    )
    return [("for speed", why)]


def worst_outputs(model: ReducedModel) -> Facts:
    """Each output with its own error, the largest first, where there are several."""
    errors = model.report.output_errors if model.report else ()
    if len(errors) < 2:
        return []
    ranked = sorted(zip(errors, output_names(model.info), strict=True), key=lambda pair: -pair[0])
    return [(label, error_text(error)) for error, label in ranked]


def make_up(model: ReducedModel) -> Facts:
    """What the model is, and where it holds."""
    info, report = model.info, model.report
    memory = "no memory"
    if model.lag:
        memory = f"a lag window of {_counted(model.lag, 'step')}"
    elif model.memory_order:
        memory = f"recursive memory of order {model.memory_order}"
    kind = (
        f"a network of {_counted(model.units, 'unit')}" if model.units else f"degree {model.degree}"
    )
    stride = f" ({model.stride:,} simulator steps)" if model.stride > 1 else ""
    facts = [
        ("model", f"rank {model.rank}, {kind}, {memory}"),
        ("time step", f"{info.dt:g}{stride}"),
        ("inputs", _inputs(model)),
        ("outputs", _listed(info.output_labels) or str(info.n_outputs or "none")),
        ("observed", _counted(info.n_observed, "component")),
    ]
    if info.parameters:
        facts.append(("parameters", _parameters(model)))
    if report:
        tested = f"runs of up to {report.validated_steps:,} model steps"
        if report.validated_steps < report.horizon:
            tested += f", short of the horizon of {report.horizon:,}"
        facts += [("method", f"{report.method}, seed {report.seed}"), ("tested on", tested)]
    return facts


def error_text(error: float | None) -> str:
    if error is None or not math.isfinite(error):
        return "diverged"
    return f"{error:.2g}" if error >= 0.01 else f"{error:.1e}"


def speedup_text(speedup: float) -> str:
    return f"{speedup:,.0f} ×" if speedup >= 10 else f"{speedup:.2g} ×"


def _target(report: Report, target: float) -> str:
    """As the learner judges it: without what a basis of the user's own choice loses."""
    overall = max(report.observation_error, report.output_error or 0)
    measured = max((error for _, error in report.signal_errors), default=overall)
    inside = math.sqrt(max(report.observation_error**2 - report.projection_error**2, 0))
    error = max(measured, inside, report.output_error or 0)
    if error <= target:
        return f"{target:g}, met" + (" apart from what the basis loses" if overall > target else "")
    factor = f" by a factor of {error / target:,.1f}" if math.isfinite(error) else ""
    return f"{target:g}, missed{factor}"


def _inputs(model: ReducedModel) -> str:
    count, labels = model.info.n_inputs, model.info.input_labels
    if model.input_range is None or not count:
        return _listed(labels) or str(count or "none")
    spans = [f"from {low:g} to {high:g}" for low, high in zip(*model.input_range, strict=True)]
    if len(set(spans)) == 1:
        return f"{_listed(labels) or count}, {spans[0]}"
    names = input_names(model.info)
    return _listed([f"{name} {span}" for name, span in zip(names, spans, strict=True)])


def _parameters(model: ReducedModel) -> str:
    fixed = {name: f"= {value:g}" for name, value in model.info.parameters.items()}
    varied = {name: f"from {a:g} to {b:g}" for name, (a, b) in model.parameter_ranges.items()}
    return ", ".join(f"{name} {text}" for name, text in (fixed | varied).items())


def _listed(items: Sequence[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
