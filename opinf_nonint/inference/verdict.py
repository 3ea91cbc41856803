"""When a model is good, fair or poor."""

from dataclasses import dataclass
from typing import Literal

from ..models.report import Report

GOOD, FAIR = 0.01, 0.1
_TOLERABLE = 0.02  # a good model's error on any run at all, with room for runs that were not tried


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """What the verdict and the advice rest on, beside the report's figures.

    Attributes:
        measured: The worst error on the test runs, less a moderate loss in the user's own basis.
        error: That, or what other good models differ by if that is more and the runs are few.
        stable: Whether the model stayed bounded on harsh inputs.
        other_error: The worst on the selection and training runs.
        covered: The steps over which the model was compared with the solver.
        settles: Whether the model gets about as far within those as over the whole horizon.
        growth: By how much an error may grow from the longest run to the horizon.
        stopped_tests: The share of the test runs on which the solver stopped.
    """

    measured: float
    error: float
    rank: int
    stable: bool
    other_error: float
    covered: int
    settles: bool
    growth: float
    stopped_tests: float


def doubts(report: Report, evidence: Evidence) -> dict[str, str]:
    """What keeps a model from being good, however small its error on the test runs."""
    found = {}
    if not evidence.stable:
        found["harsh"] = "it did not stay bounded on harsh inputs within input_range"
    safe = evidence.settles and evidence.growth * evidence.error < GOOD
    if evidence.covered < 0.9 * report.horizon and not safe:
        found["short"] = (
            f"it was tested over {evidence.covered:,} of the horizon's {report.horizon:,} steps, "
            "and nothing shows that the rest is safe"
        )
    if evidence.stopped_tests > 0.5:
        found["stopped"] = "the solver stopped on most of the test runs"
    if (small := report.small_input_error or 0) > _TOLERABLE:
        found["small"] = f"its error for small inputs is {small:.2g}"
    if evidence.other_error > 1.5 * _TOLERABLE:
        found["other"] = (
            f"it is off by {evidence.other_error:.2g} on a run that it was fitted to or chosen on"
        )
    return found


def verdict(report: Report, evidence: Evidence) -> Literal["good", "fair", "poor"]:
    error = evidence.error
    if error < GOOD and not doubts(report, evidence):
        return "good"
    return "fair" if error < FAIR else "poor"
