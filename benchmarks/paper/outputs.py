"""Convection-diffusion: the output with and without memory, at 20 to 99 % observed."""

from .case import Case
from .drawing import draw_errors, draw_outputs, panels, share_scale
from .errors import Error, output_error
from .models import Recipe, required, truncated
from .results import Result, Table
from .setups import FRACTIONS, Setup

_FRACTIONS = (*FRACTIONS, 0.99)


def run(setup: Setup) -> Result:
    case, (_, middle, large) = setup.convection_diffusion, setup.ranks
    lag, longer = case.lag, 10 * case.lag
    consistent = setup.convection_diffusion_with("consistent")
    tables = [
        Table(f"Output error, {name}", _FRACTIONS, rows)
        for name, rows in {
            f"n = {middle}": _errors(case, middle, [0, lag]),
            f"n = {large}": _errors(case, large, [0, lag, longer]),
            f"n = {large}, consistent mass matrix": _errors(consistent, large, [0, lag]),
        }.items()
    ]
    figure, axes = panels("Convection-diffusion: the output", 2, 3)
    shown = [(0.2, large), (0.6, middle), (0.99, large)]
    for ax, (fraction, rank) in zip(axes, shown, strict=False):
        model = case.stagewise(fraction, rank)
        models = {_name(length): truncated(model, length) for length in (0, lag)}
        draw_outputs(ax, case.tests[0], models, f"n = {rank}, {100 * fraction:.0f} % observed")
    for ax, table in zip(axes[3:], tables, strict=True):
        draw_errors(ax, table, table.title.partition(", ")[2], "output error")
    share_scale(axes[3:])
    return Result(figure, tables)


def _errors(case: Case, rank: int, lags: list[int]) -> dict[str, list[Error]]:
    models = [required(case.learn(f, rank, Recipe("stagewise", max(lags)))) for f in _FRACTIONS]
    return {
        _name(lag): [output_error(truncated(model, lag), case.tests[0]) for model in models]
        for lag in lags
    }


def _name(lag: int) -> str:
    return f"stagewise, L = {lag:,}" if lag else "no memory"
