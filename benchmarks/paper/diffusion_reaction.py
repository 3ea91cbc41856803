"""Diffusion-reaction: the observation error at training and at test parameters."""

from collections.abc import Sequence

from .case import Case, Point, Run
from .drawing import PROJECTION, draw_errors, panels, share_scale
from .errors import observation_error, projection_error
from .models import MARKOVIAN, Recipe
from .results import Result, Table
from .setups import FRACTIONS, Setup


def run(setup: Setup) -> Result:
    case, (_, middle, large) = setup.diffusion_reaction, setup.ranks
    lag = case.lag
    stagewise = Recipe("stagewise", lag, "designed", 100, lag + 2)
    chained = Recipe("stagewise", lag, "chained", 100, lag + 2)
    many = [Recipe("batch", lag, "designed", 100, k) for k in (lag + 2, 2 * lag)]
    few = [Recipe("batch", lag, "designed", 24, setup.steps(k)) for k in (100, 500, 2_500)]
    parametric = [stagewise, few[1]]
    # Burst lengths are compared at one parameter, for a tenth of the cost.
    centre = case.tests[len(case.tests) // 2]
    at = centre.parameters
    tables = [
        _table(case, "training parameters", large, parametric, case.basis_runs),
        _table(case, "test parameters", large, parametric, case.tests),
        _table(case, "μ = 1.25", middle, [MARKOVIAN, stagewise, *many, chained], [centre], at),
        _table(case, "μ = 1.25", large, [stagewise, *many, *few], [centre], at),
    ]
    figure, axes = panels(f"Diffusion-reaction (L = {lag})", 2, 2)
    for ax, table in zip(axes, tables, strict=True):
        draw_errors(ax, table, table.title.partition(", ")[2], "observation error")
    share_scale(axes)
    return Result(figure, tables)


def _table(
    case: Case,
    where: str,
    rank: int,
    recipes: Sequence[Recipe],
    runs: Sequence[Run],
    at: Point = None,
) -> Table:
    rows = {
        str(recipe): [
            observation_error(case, f, case.learn(f, rank, recipe, at), runs) for f in FRACTIONS
        ]
        for recipe in recipes
    }
    rows[PROJECTION] = [projection_error(case, f, rank, runs) for f in FRACTIONS]
    return Table(f"Observation error, {where}, n = {rank}", FRACTIONS, rows)
