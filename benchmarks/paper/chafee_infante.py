"""Chafee-Infante: the output, far beyond the length of the training bursts."""

from .drawing import draw_errors, draw_outputs, panels, share_scale
from .errors import output_error
from .models import MARKOVIAN, Recipe, required
from .results import Result, Table
from .setups import FRACTIONS, Setup


def run(setup: Setup) -> Result:
    case, (_, middle, large) = setup.chafee_infante, setup.ranks
    lag, test = case.lag, case.tests[0]
    recipes = [
        MARKOVIAN,
        Recipe("stagewise", lag, "designed", 600, lag + 2),
        Recipe("batch", lag, "designed", 150, setup.steps(100)),
    ]
    chained = Recipe("stagewise", lag, "chained", 600, lag + 2)
    tables = [
        Table(
            f"Output error, n = {rank}",
            FRACTIONS,
            {
                str(recipe): [output_error(case.learn(f, rank, recipe), test) for f in FRACTIONS]
                for recipe in (*recipes, chained)
            },
        )
        for rank in (middle, large)
    ]
    whole = required(case.learn(1.0, large, MARKOVIAN))

    figure, axes = panels(f"Chafee-Infante: the output (L = {lag})", 2, 3)
    for ax, fraction in zip(axes, FRACTIONS[1:], strict=False):
        models = {str(recipe): required(case.learn(fraction, large, recipe)) for recipe in recipes}
        draw_outputs(ax, test, models, f"n = {large}, {100 * fraction:.0f} % observed")
    draw_outputs(axes[3], test, {str(MARKOVIAN): whole}, f"n = {large}, fully observed")
    for ax, table in zip(axes[4:], tables, strict=True):
        draw_errors(ax, table, table.title.partition(", ")[2], "output error")
    share_scale(axes[:4])
    share_scale(axes[4:])
    rows = {str(MARKOVIAN): [output_error(whole, test)]}
    return Result(figure, [*tables, Table(f"Output error, n = {large}", [1.0], rows)])
