"""The facts about a model, worded once for the terminal and the page."""

import math
from collections.abc import Sequence

from ...models import ReducedModel
from ...models.report import Report
from ..messages import log, warn

Facts = list[tuple[str, str]]

_VERDICTS = {
    "good": "the error on held-out runs is below 1 %",
    "fair": "the error on held-out runs is between 1 % and 10 %",
    "poor": "the error on held-out runs is 10 % or more; do not rely on this model",
}
_MOST_LISTED = 8


def print_summary(model: ReducedModel) -> None:
    """Print the verdict, the errors and the make-up; then warn of what the learner warned of."""
    word, meaning = verdict(model.report)
    facts = [("verdict", f"{word}: {meaning}"), *results(model.report), *make_up(model)]
    width = max(len(name) for name, _ in facts)
    text = "\n".join([model.info.name, *(f"  {name:{width}}  {value}" for name, value in facts)])
    log(text)
    print(text, flush=True)
    for warning in model.report.warnings if model.report else ():
        warn(warning)


def verdict(report: Report | None) -> tuple[str, str]:
    if report is None:
        return "untested", "this model holds no comparison with a simulator"
    if not math.isfinite(report.observation_error):
        return report.verdict, "the model diverged on a held-out run; do not rely on it"
    return report.verdict, _VERDICTS[report.verdict]


def results(report: Report | None) -> Facts:
    """The errors, the speed-up and the cost."""
    if report is None:
        return []
    errors = {
        "output error": report.output_error,
        "observation error": report.observation_error,
        "projection error": report.projection_error,
        "error from a given start": report.initial_error,
    }
    facts = [(name, error_text(error)) for name, error in errors.items() if error is not None]
    if (speedup := report.speedup) is not None:
        facts.append(("speed-up", f"{speedup:,.0f} ×" if speedup >= 10 else f"{speedup:.2g} ×"))
    return [*facts, ("simulator steps", f"{report.simulator_steps:,}")]


def worst_outputs(model: ReducedModel) -> Facts:
    """The outputs with the largest errors of their own, where there are several."""
    errors = model.report.output_errors if model.report else ()
    if len(errors) < 2:
        return []
    labels = model.info.output_labels or [f"y{i}" for i in range(len(errors))]
    ranked = sorted(zip(errors, labels, strict=True), key=lambda pair: -pair[0])
    return [(label, error_text(error)) for error, label in ranked[:_MOST_LISTED]]


def make_up(model: ReducedModel) -> Facts:
    """What the model is, and where it holds."""
    info, report = model.info, model.report
    memory = "no memory"
    if model.lag:
        memory = f"a lag window of {_counted(model.lag, 'step')}"
    elif model.memory_order:
        memory = f"recursive memory of order {model.memory_order}"
    stride = f" ({model.stride:,} simulator steps)" if model.stride > 1 else ""
    facts = [
        ("model", f"rank {model.rank}, degree {model.degree}, {memory}"),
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
        if model.stride == 1 and report.speedup is not None and report.speedup < 2:
            facts.append(
                ("for speed", "learn with a stride: one model step for many of the solver's")
            )
    return facts


def error_text(error: float | None) -> str:
    if error is None or not math.isfinite(error):
        return "diverged"
    return f"{error:.2g}" if error >= 0.01 else f"{error:.1e}"


def _inputs(model: ReducedModel) -> str:
    count, labels = model.info.n_inputs, model.info.input_labels
    if model.input_range is None or not count:
        return _listed(labels) or str(count or "none")
    spans = [f"from {low:g} to {high:g}" for low, high in zip(*model.input_range, strict=True)]
    if len(set(spans)) == 1:
        return f"{_listed(labels) or count}, {spans[0]}"
    names = labels or [f"u{i}" for i in range(count)]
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
