"""Say what is wrong with a model, and which one or two steps the evidence points to."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..models.report import Report
from .request import Request
from .verdict import GOOD, Evidence, doubts, verdict


def judged(report: Report, request: Request, evidence: Evidence) -> Report:
    """``report`` with its verdict, and the notes and warnings that its figures call for."""
    report = replace(report, verdict=verdict(report, evidence))
    error, findings = evidence.error, []
    if report.verdict != "good":
        findings.append(_finding(report, request, evidence))
    if request.target and error > request.target:
        findings.append(
            f"It misses the target of {request.target:g} by a factor of "
            f"{error / request.target:.2g}.{_outlook(report, request.target, error)}"
        )
    if findings:
        findings.append(f"Try {', or '.join(islice(_remedies(report, request, evidence), 2))}.")
    warnings = [" ".join(findings)] * bool(findings) + list(report.warnings)
    if evidence.rank < (request.rank or 0):
        warnings.append(
            f"The observations span only {evidence.rank} directions, so that is the model's rank."
        )
    return replace(
        report, notes=(*report.notes, *_notes(report, request, evidence)), warnings=tuple(warnings)
    )


def _finding(report: Report, request: Request, evidence: Evidence) -> str:
    if np.isinf(report.observation_error):
        return "This model is poor: it diverged on a held-out run within input_range."
    errors = f"{report.observation_error:.2g} in the observations"
    if each := report.output_errors:
        worst = int(np.argmax(each))
        name = (
            repr(request.info.output_labels[worst]) if request.info.output_labels else f"y{worst}"
        )
        where = "the output" if len(each) == 1 else f"its worst output, {name},"
        errors = f"{each[worst]:.2g} in {where} and {errors}"
    quality = "poor" if report.verdict == "poor" else "only fair"
    error = "estimated error" if evidence.error > evidence.measured else "error on held-out runs"
    finding = f"This model is {quality}: its {error} is {errors}"
    reasons = doubts(report, evidence)
    if evidence.error < GOOD:
        return f"{finding}, but {'; and '.join(reasons.values())}."
    grave = [reasons[name] for name in ("harsh", "short") if name in reasons]
    return f"{finding}.{' Also, ' + '; and '.join(grave) + '.' if grave else ''}"


def _outlook(report: Report, target: float, error: float) -> str:
    """Extrapolate the learning curve as a power law."""
    slope = _slope(report)
    if slope is None:
        return ""
    if slope > -0.3:
        return " The error has stopped falling with more steps."
    needed = report.simulator_steps * (target / error) ** (1 / slope)
    return f" The learning curve suggests about {float(f'{needed:.1g}'):,.0f} simulator steps."


def _slope(report: Report) -> float | None:
    """Of the logarithm of the error against that of the steps, over the last three rounds."""
    curve = [point for point in report.learning_curve[-3:] if 0 < point[1] < np.inf]
    if len({steps for steps, _ in curve}) < 2:
        return None
    steps, errors = np.log(curve).T
    return float(np.polyfit(steps, errors, 1)[0])


def _remedies(report: Report, request: Request, evidence: Evidence) -> Iterator[str]:
    """Those that the evidence supports, the likeliest first. There is always one."""
    error, reasons = evidence.error, doubts(report, evidence)
    wanted = min(GOOD, request.target or GOOD)
    if report.projection_error > max(0.5 * min(report.observation_error, 1), wanted / 2):
        lever = "a basis that spans more" if request.basis is not None else "a higher rank"
        yield f"{lever}, as the basis alone loses {report.projection_error:.2g}"
    if request.method != "auto":
        yield from ("method 'auto'", "a longer lag")
    if fixed := [n for n in ("degree", "lag", "regularization") if getattr(request, n) is not None]:
        yield f"leaving {' and '.join(fixed)} to the learner"
    more = "a larger budget"
    if request.training_inputs:
        more = "more or longer runs" if request.recorded else "more or longer training_inputs"
    if "stopped" in reasons:
        yield "an input_range within which the solver finishes its runs"
    if "short" in reasons:
        least = 5 * report.horizon * request.stride
        if least > report.simulator_steps and not request.training_inputs:
            more = f"a budget of at least {least:,}"
        yield f"{more}, so that a test run covers the horizon"
    overfitted = error > max(3 * (report.training_error or 0), wanted) or "harsh" in reasons
    if overfitted and "short" not in reasons:
        yield f"{more}, since the model does better on its training runs than on others"
    elif (_slope(report) or 0) <= -0.3:
        yield f"{more}, since the error is still falling"
    yield from _narrowings(report, request, small="small" in reasons, overfitted=overfitted)


def _narrowings(
    report: Report, request: Request, *, small: bool, overfitted: bool
) -> Iterator[str]:
    """Ways to ask less of the model."""
    ranked = sorted(report.signal_errors, key=lambda pair: pair[1])
    if request.free_inputs and not request.signals:
        why = ""
        if small:
            why = ", if they are small"
        elif ranked and ranked[-1][1] > 3 * ranked[0][1]:
            why = f", since it does far better on {ranked[0][0]} than on {ranked[-1][0]}"
        if why or (report.training_error or 0) < 0.3:
            yield f"example_inputs like those that you will use{why}"
    if (report.training_error or 0) > 0.3:
        yield "a shorter horizon: even the training runs are not followed, as with a chaotic solver"
    if request.parameters.varies:
        yield "narrower parameter ranges"
    if not overfitted:
        yield "observing more components, since the model misses its training runs too"
    elif request.free_inputs and not request.training_inputs:
        yield "a narrower input_range"


def _notes(report: Report, request: Request, evidence: Evidence) -> Iterator[str]:
    if evidence.error > evidence.measured:
        yield (
            f"The test runs show an error of {evidence.measured:.2g}, but they are few. The errors "
            "are raised to what other models that fit about as well differ by on further inputs."
        )
    if report.verdict == "good" and report.projection_error > GOOD:
        yield (
            f"The basis that you chose loses {report.projection_error:.2g} of the observations; "
            "a higher rank would lose less."
        )
    if report.verdict == "good" and (report.initial_error or 0) > GOOD:
        remedy = (
            ""
            if request.initial_states is not None or request.recorded
            else " If you will predict from such starts, give some as initial_states."
        )
        yield f"From a given observation the error is {report.initial_error:.2g}.{remedy}"
    if (small := report.small_input_error or 0) > max(3 * evidence.error, 1e-6):
        yield f"For inputs a quarter as large, the error is {small:.2g}."
    if request.chooses_stride and request.stride > 1:
        like = (
            "the example" if request.example_inputs else "waves of a sixth of the horizon or longer"
        )
        yield (
            f"The errors include what holding the inputs over each stride costs, for inputs like "
            f"{like}. Give predict the mean input of each stride."
        )
    elif request.stride > 1 and request.free_inputs:
        yield (
            f"The errors are for inputs held over each stride of {request.stride} simulator steps; "
            "an input that varies within a stride adds an error of its own."
        )
    if request.warm_up:
        yield f"The errors are those on the last {1 - request.warm_up:.0%} of each recorded run."
    elif report.validated_steps < report.horizon:
        yield (
            f"The errors were measured over {report.validated_steps:,} steps, short of the horizon "
            f"of {report.horizon:,}."
        )
