"""How a model was found: the candidates, and the simulator steps that they cost."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..model import ReducedModel
from ._canvas import BLUE, GREY, ORANGE, legend_above, literal, nothing_to_show, prepared

_ERROR_LIMITS = (1e-17, 1e2)  # beyond these, the size of an error says nothing more


def candidates(model: ReducedModel, ax: Axes | None = None) -> Axes:
    """The selection error of every candidate, in the order in which they were tried."""
    ax = prepared(ax)
    tried = model.report.candidates if model.report else ()
    if not tried:
        return nothing_to_show(ax, "No candidates were compared.")
    numbers = np.arange(1, len(tried) + 1)
    errors = np.array([candidate.error for candidate in tried], dtype=np.float64)
    chosen = np.array([candidate.chosen for candidate in tried])
    finite = np.isfinite(errors)
    errors = errors.clip(*_ERROR_LIMITS)
    size = 5 if len(tried) < 60 else 3
    for part, style in (
        (finite & ~chosen, {"color": GREY, "markersize": size, "label": "tried"}),
        (finite & chosen, {"color": BLUE, "markersize": 8, "label": "chosen"}),
    ):
        if part.any():
            ax.semilogy(numbers[part], errors[part], "o", **style)
    if not finite.all():
        ax.margins(y=0.15)
        top = np.full((~finite).sum(), 0.97)
        edge = ax.get_xaxis_transform()
        ax.plot(numbers[~finite], top, "x", color=ORANGE, ms=size, label="diverged", transform=edge)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    margin = max(0.5, len(tried) / 50)
    ax.set(xlabel="candidate", ylabel="selection error", xlim=(1 - margin, len(tried) + margin))
    legend_above(ax)
    return ax


def simulator_steps(model: ReducedModel, ax: Axes | None = None) -> Axes:
    """The simulator steps that each stage of learning took."""
    ax = prepared(ax)
    if model.report is None:
        return nothing_to_show(ax, "This model was not learned from a simulator.")
    stages = list(model.report.stage_steps)
    if (rest := model.report.simulator_steps - sum(steps for _, steps in stages)) > 0 or not stages:
        stages.append(("other" if stages else "all", rest))
    names, steps = zip(*stages, strict=True)
    bars = ax.barh(range(len(stages)), steps, height=0.6, color=BLUE)
    ax.bar_label(bars, [f"{count:,}" for count in steps], padding=4)
    ax.set_yticks(range(len(stages)), [literal(name) for name in names])
    ax.invert_yaxis()
    ax.margins(x=0.2)
    ax.grid(False, axis="y")
    ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_xlabel("simulator steps")
    return ax
