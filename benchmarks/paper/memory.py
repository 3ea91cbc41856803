"""Convection-diffusion: the memory operators, learned and intrusive."""

import numpy as np
from scipy import sparse

from opinf_nonint.protocol import Array
from opinf_nonint.simulators._convection_diffusion import matrices
from tests.support.oracles import embedded, intrusive_memory

from .drawing import COLOURS, TRUTH, label, panels
from .errors import Error, relative
from .models import Learned, Recipe, Refusal
from .observations import batch_recipes
from .results import Result, Table
from .setups import FRACTIONS, Setup

_SHOWN = 0.6


def decay(setup: Setup) -> Result:
    case = setup.convection_diffusion
    lags = np.arange(1, case.lag + 1)
    figure, axes = panels(f"Convection-diffusion: the memory decays (n = {case.rank})", 1, 2)
    rows = {}
    for index, (ax, name) in enumerate(zip(axes, "EF", strict=True)):
        ratios = []
        for fraction, colour in zip(FRACTIONS, COLOURS, strict=False):
            learned = _norms(case.stagewise(fraction, case.rank).memory_operators(case.lag)[index])
            ax.semilogy(lags, learned, color=colour, label=f"{100 * fraction:.0f} % observed")
            ratios.append(learned[-1] / learned[0])
        label(ax, f"{name}, by stagewise inference", "lag $l$", f"$\\|{name}_l\\|_2$")
        rows[name] = ratios
    return Result(figure, [Table(f"Norm at lag {case.lag} over norm at lag 1", FRACTIONS, rows)])


def recovery(setup: Setup) -> Result:
    case = setup.convection_diffusion
    lag, lags = case.lag, np.arange(1, case.lag + 1)
    recipes = [
        Recipe("stagewise", lag),
        Recipe("stagewise", lag, "chained", 25, lag + 2),
        Recipe("stagewise", lag, "chained", 200, lag + 2),
        Recipe("batch", lag, "chained", 25, lag + 2),
        *batch_recipes(setup, lag)[:2],
    ]
    true = {fraction: _intrusive(setup, fraction) for fraction in FRACTIONS}
    rows = {
        str(recipe): [_error(true[f], case.learn(f, case.rank, recipe)) for f in FRACTIONS]
        for recipe in recipes
    }

    title = f"Convection-diffusion: learned against intrusive memory (n = {case.rank}, "
    figure, axes = panels(f"{title}{100 * _SHOWN:.0f} % observed)", 2, 2)
    for index, name in enumerate("EF"):
        size, gap, exact = axes[index], axes[2 + index], true[_SHOWN][index]
        size.semilogy(lags, _norms(exact), color=TRUTH, linewidth=6, label="intrusive")
        for recipe, colour in zip(recipes, COLOURS, strict=False):
            model = case.learn(_SHOWN, case.rank, recipe)
            if isinstance(model, Refusal):
                continue
            found = model.memory_operators(lag)[index]
            gap.semilogy(lags, _norms(found - exact), color=colour, label=str(recipe))
            if recipe in (recipes[1], *recipes[-2:]):
                size.semilogy(lags, _norms(found), color=colour, label=str(recipe))
        label(size, f"norm of {name}", "lag $l$", f"$\\|{name}_l\\|_2$")
        label(gap, f"error of {name}", "lag $l$", f"$\\|\\hat {name}_l - {name}_l\\|_2$")
    heading = f"Largest relative error among E, F, G and H, n = {case.rank}, L = {lag}"
    return Result(figure, [Table(heading, FRACTIONS, rows)])


def _intrusive(setup: Setup, fraction: float) -> tuple[Array, ...]:
    case, (A, B, C) = setup.convection_diffusion, matrices(setup.cells)
    Q = embedded(case.basis(fraction, case.rank), case.rows(fraction), len(A))
    return intrusive_memory(sparse.csr_array(A), B, C, Q, case.lag)


def _error(true: tuple[Array, ...], model: Learned) -> Error:
    if isinstance(model, Refusal):
        return model
    return max(map(relative, true, model.memory_operators(model.lag)))


def _norms(operators: Array) -> Array:
    return np.linalg.norm(operators, 2, axis=(1, 2))
