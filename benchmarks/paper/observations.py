"""Convection-diffusion: the observation error, within the memory's reach and far beyond it."""

import numpy as np

from .case import Run
from .drawing import PROJECTION, SMALLEST_DRAWN, draw_errors, panels, share_scale
from .errors import Error, observation_error, projection_error
from .models import Recipe, Refusal, truncated
from .results import Result, Table
from .setups import FRACTIONS, Setup

_LONGEST_BURSTS_UP_TO_LAG = 40  # beyond it, one fit takes minutes


def batch_recipes(setup: Setup, lag: int) -> list[Recipe]:
    """The paper has 12 bursts, too few for the n + p columns of the Markovian operators."""
    return [Recipe("batch", lag, "chained", 16, setup.steps(k)) for k in (250, 1_000, 10_000)]


def projection(setup: Setup) -> Result:
    """On K = L + 2 instants the lag window cuts nothing off."""
    case, (small, middle, large) = setup.convection_diffusion, setup.ranks
    run = case.run(case.test_inputs[0][0][:, : case.lag + 1], every=1)
    figure, axes = panels(f"Convection-diffusion: the first {case.lag + 2} instants", 2, 2)
    lags = np.unique(np.linspace(0, case.lag, 11).astype(int)).tolist()
    for ax, fraction in zip(axes, (0.2, 0.8), strict=False):
        rows: dict[str, list[Error]] = {}
        for rank in (small, large):
            model = case.stagewise(fraction, rank)
            floor = projection_error(case, fraction, rank, [run])
            rows[f"stagewise, n = {rank}"] = [
                observation_error(case, fraction, truncated(model, lag), [run]) for lag in lags
            ]
            rows[f"{PROJECTION}, n = {rank}"] = [floor] * len(lags)
        title = f"{100 * fraction:.0f} % observed"
        draw_errors(ax, Table(title, lags, rows), title, "observation error", "lag $L$")
    tables = [_excess(setup, rank, run) for rank in (middle, large)]
    for ax, rank, table in zip(axes[2:], (middle, large), tables, strict=True):
        title = f"n = {rank}, L = {case.lag}; zero is drawn at {SMALLEST_DRAWN}"
        draw_errors(ax, table, title, "|observation − projection error|")
    share_scale(axes[:2])
    share_scale(axes[2:])
    return Result(figure, tables)


def _excess(setup: Setup, rank: int, run: Run) -> Table:
    case = setup.convection_diffusion

    def excess(fraction: float, recipe: Recipe) -> Error:
        error = observation_error(case, fraction, case.learn(fraction, rank, recipe), [run])
        if isinstance(error, Refusal):
            return error
        return abs(error - projection_error(case, fraction, rank, [run]))

    recipes = [
        Recipe("stagewise", case.lag),
        Recipe("stagewise", case.lag, "chained", 25, case.lag + 2),
        batch_recipes(setup, case.lag)[0],
    ]
    rows = {str(recipe): [excess(f, recipe) for f in FRACTIONS] for recipe in recipes}
    return Table(f"Distance of observation from projection error, n = {rank}", FRACTIONS, rows)


def stagewise_against_batch(setup: Setup) -> Result:
    case, (small, _, large) = setup.convection_diffusion, setup.ranks
    steps = case.tests[0].inputs.shape[1]
    figure, axes = panels(f"Convection-diffusion: stagewise against batch, {steps:,} steps", 1, 3)
    tables = [_by_lag(setup, 0.2, large), _by_lag(setup, 0.8, small), _by_fraction(setup)]
    for ax, table, x in zip(axes, tables, ("lag $L$", "lag $L$", None), strict=True):
        draw_errors(ax, table, table.title.partition(", ")[2], "observation error", x)
    return Result(figure, tables)


def _by_lag(setup: Setup, fraction: float, rank: int) -> Table:
    case = setup.convection_diffusion
    lags = [setup.steps(lag) for lag in (10, 20, 40, 70, 100)]
    stagewise = case.stagewise(fraction, rank)
    rows = {
        str(Recipe("stagewise", case.lag)): [
            observation_error(case, fraction, truncated(stagewise, lag), case.tests) for lag in lags
        ]
    }
    for lag in lags:
        recipes = batch_recipes(setup, lag)
        for recipe in recipes:
            error: Error = np.nan
            if recipe != recipes[-1] or lag <= setup.steps(_LONGEST_BURSTS_UP_TO_LAG):
                model = case.learn(fraction, rank, recipe)
                error = observation_error(case, fraction, model, case.tests)
            rows.setdefault(str(recipe), []).append(error)
    rows[PROJECTION] = [projection_error(case, fraction, rank, case.tests)] * len(lags)
    title = f"Observation error, n = {rank}, {100 * fraction:.0f} % observed"
    return Table(title, lags, rows, "L = {}")


def _by_fraction(setup: Setup) -> Table:
    case = setup.convection_diffusion
    recipes = [
        Recipe("stagewise", case.lag),
        Recipe("stagewise", case.lag, "chained", 25, case.lag + 2),
        Recipe("batch", case.lag, "chained", 25, setup.steps(500)),
        *batch_recipes(setup, case.lag)[:2],
    ]
    rows = {
        str(recipe): [
            observation_error(case, f, case.learn(f, case.rank, recipe), case.tests)
            for f in FRACTIONS
        ]
        for recipe in recipes
    }
    rows[PROJECTION] = [projection_error(case, f, case.rank, case.tests) for f in FRACTIONS]
    return Table(f"Observation error, n = {case.rank}, L = {case.lag}", FRACTIONS, rows)
