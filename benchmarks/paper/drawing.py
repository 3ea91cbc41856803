"""The panels that the figures share."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import opinf_nonint as oi

from .case import Run
from .errors import predict
from .models import Refusal
from .results import Table

# The first six are Okabe and Ito's, which readers with any colour vision can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#6b4f3a")
TRUTH = "#b4bac1"
PROJECTION = "projection error"
SMALLEST_DRAWN = 1e-17

_MARKERS = "os^Dvx+p"
_LARGEST_DRAWN = 1e3


def panels(title: str, rows: int, columns: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(11, 0.5 + 3.6 * rows), layout="constrained")
    figure.suptitle(title, fontweight="bold")
    axes = list(figure.subplots(rows, columns, squeeze=False).flat)
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="#e6e9ec", linewidth=0.7)
    return figure, axes


def label(ax: Axes, title: str, x: str, y: str) -> None:
    """The legend goes below the axis, where it hides no data."""
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, fontsize=11)
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.2,
        ncols=2 if ax.get_position().width > 0.3 else 1,
        frameon=False,
        fontsize=9,
    )


def share_scale(axes: Sequence[Axes]) -> None:
    limits = [ax.get_ylim() for ax in axes]
    for ax in axes:
        ax.set_ylim(np.min(limits), np.max(limits))


def draw_errors(ax: Axes, table: Table, title: str, y: str, x: str | None = None) -> None:
    """A line for each row, against ``x`` or else the share observed.

    A model that was refused or blew up has no marker, and its legend entry says so.
    """
    places = np.array(table.columns, dtype=float) * (1 if x else 100)
    dashes = cycle(("--", ":"))
    for name, row in table.rows.items():
        values = np.array([np.nan if isinstance(value, Refusal) else value for value in row])
        lost = {
            "refused": sum(isinstance(value, Refusal) for value in row),
            "blew up": np.count_nonzero(values > _LARGEST_DRAWN),
        }
        legend = name + "".join(f" ({count} {fate})" for fate, count in lost.items() if count)
        values = np.where(values > _LARGEST_DRAWN, np.nan, np.maximum(values, SMALLEST_DRAWN))
        if name.startswith(PROJECTION):
            ax.semilogy(places, values, next(dashes), color="black", label=legend)
        else:
            ax.semilogy(places, values, markerfacecolor="none", label=legend, **_style(ax, name))
    ax.set_xticks(places)
    label(ax, title, x or "observed, %", y)


def draw_outputs(ax: Axes, run: Run, models: Mapping[str, oi.ReducedModel], title: str) -> None:
    shown = slice(None, None, 1 + run.outputs.shape[1] // 1000)
    time = next(iter(models.values())).info.dt * np.arange(run.outputs.shape[1])[shown]
    ax.plot(time, run.outputs[0, shown], color=TRUTH, linewidth=5, label="simulator")
    for name, model in models.items():
        style: dict[str, Any] = _style(ax, name) | {"marker": None}
        ax.plot(time, predict(model, run)[1][0, shown], label=name, **style)
    label(ax, title, "time", "output")


def _style(ax: Axes, name: str) -> dict[str, Any]:
    """A name keeps its colour and marker in every panel of a figure."""
    earlier = [line.get_gid() for other in ax.figure.axes for line in other.lines]
    index = list(dict.fromkeys([*filter(None, earlier), name])).index(name)
    return {"gid": name, "color": COLOURS[index], "marker": _MARKERS[index]}
