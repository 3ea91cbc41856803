"""Say what is wrong with a model, and what to try."""

from dataclasses import replace

import numpy as np

from ..models.report import Report
from .job import Job

_FAR_BEYOND = 20


def advice(report: Report, job: Job) -> Report:
    """``report`` with the notes and warnings that its figures call for."""
    notes, warnings = list(report.notes), list(report.warnings)
    if report.verdict != "good":
        warnings.insert(0, f"{_finding(report)} Try: {'; '.join(_remedies(report, job))}.")
    if report.validated_steps < report.horizon:
        far = _FAR_BEYOND * report.validated_steps < report.horizon
        (warnings if far else notes).append(
            f"The errors were measured over {report.validated_steps} steps, short of the horizon "
            f"of {report.horizon}; slower behaviour would have gone unseen. "
            f"{'Longer training_inputs' if job.training_inputs else 'A larger budget'} would "
            "lengthen the held-out runs."
        )
    return replace(report, notes=tuple(notes), warnings=tuple(warnings))


def _finding(report: Report) -> str:
    if np.isinf(report.observation_error):
        return "This model is poor: it diverged on a held-out run."
    errors = f"{report.observation_error:.2g} in the observations"
    if report.output_error is not None:
        errors = f"{report.output_error:.2g} in the outputs and {errors}"
    quality = "poor" if report.verdict == "poor" else "only fair"
    return f"This model is {quality}: its error on held-out runs is {errors}."


def _remedies(report: Report, job: Job) -> list[str]:
    remedies = []
    if report.projection_error > max(0.5 * min(report.observation_error, 1), 0.005):
        lever = "a basis that spans more" if job.basis is not None else "a higher rank"
        remedies.append(f"{lever}, as the basis alone loses {report.projection_error:.2g}")
    if job.method != "auto":
        return [*remedies, "method 'auto'", "a longer lag", "observing more components"]
    fixed = [n for n in ("degree", "lag", "regularization") if getattr(job, n) is not None]
    if fixed:
        remedies.append(f"leaving {' and '.join(fixed)} to the learner")
    remedies.append("a larger budget")
    if job.free_inputs:
        remedies.append("a narrower input_range, or training_inputs like those you will use")
    if job.parameters.varies:
        remedies.append("narrower parameter ranges")
    return [*remedies, "observing more components", "a shorter horizon, if the solver is chaotic"]
