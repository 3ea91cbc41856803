"""What a request will ask of the simulator, before any step is taken."""

from dataclasses import dataclass

from ...protocol import describe_input_range
from ...protocol.conformance import QUICK_CHECK_STEPS
from ...sampling import estimate_store_bytes
from ..request import Request
from .budget import allocate, total_budget
from .design import largest_design


@dataclass(frozen=True)
class Stage:
    """About how many bursts a stage takes, and at most how many simulator steps."""

    name: str
    bursts: int
    steps: int
    explores: bool = False  # whether its observations are kept in full, not only projected


@dataclass(frozen=True)
class Plan:
    """``steps`` is never exceeded. ``disk_bytes`` estimates the size of the run store."""

    stages: tuple[Stage, ...]
    steps: int
    disk_bytes: int
    note: str
    input_ranges: str = ""


def plan_budget(request: Request, overhead: int) -> Plan:
    fixed, stride = overhead + QUICK_CHECK_STEPS, request.stride
    budget = total_budget(request, fixed)
    stages = [Stage("checks", 1, fixed)]
    for name, (bursts, steps) in _stages(request, (budget - fixed) // stride).items():
        if steps:
            explores = name in ("probing", "training", "basis")
            stages.append(Stage(name, bursts, steps * stride, explores))
    disk_bytes = sum(
        estimate_store_bytes(request.info, s.bursts, s.steps // stride, exploring=s.explores)
        for s in stages
    )
    note = (
        "Later stages adapt to what probing finds, and may take fewer steps; "
        "the total is never exceeded."
    )
    ranges = describe_input_range(request.low, request.high, request.info)
    return Plan(tuple(stages), budget, disk_bytes, note, ranges)


def _stages(request: Request, steps: int) -> dict[str, tuple[int, int]]:
    """The bursts and the model steps of each stage."""
    share, points = allocate(request, steps, request.horizon), len(request.parameters.points)
    probing = share.response + 3 * share.probe
    if request.method == "auto":
        bursts = max(4, len(request.free_inputs) + 1) * points + 4
        return {
            "probing": (3 + points, probing),
            "training": (bursts, steps - probing - share.starts - share.test),
            "given starts": (20, share.starts),
            "validation": (6, share.test),
        }
    design = largest_design(request)
    others = probing + share.basis + design.total_steps + share.selection
    return {
        "probing": (1, probing),
        "basis": (max(2, points), share.basis),
        "re-projection": ((design.bursts + design.queries) * points, design.total_steps),
        "selection": (2, share.selection),
        "validation": (2, steps - others),
    }
