"""Symmetric positive definite systems on which a memory of lag 1 does worse at some steps."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

import opinf_nonint as oi
from opinf_nonint.protocol import Array

from .drawing import COLOURS, TRUTH, label, panels
from .models import Recipe, required, truncated, try_learn
from .results import Result, Table
from .setups import Setup

FILE = "LowPartialObsLowDim.npz"

_STEPS, _STARTS, _SYSTEMS = 30, 25, 20
_ROUND_OFF = 1e-10
_EXAMPLES = ((2, 1, 0.5), (10, 2, 0.3), (50, 40, 0.95))  # N, n, and the fraction observed
_COLUMNS = ("systems", "systems with a loss", "starts", "starts with a loss", "largest loss")


@dataclass(frozen=True, eq=False)
class System:
    """``starts`` are reduced initial states, shape ``(n, count)``."""

    simulator: oi.Simulator
    basis: Array
    starts: Array


def run(setup: Setup) -> Result:
    gains = {
        f"N = {size}, n = {rank}, {100 * fraction:.0f} % observed": np.array(
            [gain(seeded(size, rank, fraction, seed)) for seed in range(setup.steps(_SYSTEMS))]
        )
        for size, rank, fraction in _EXAMPLES
    }
    if setup.appendix_file:
        gains["the authors' system, N = 10"] = gain(from_file(setup.appendix_file))[np.newaxis]
    drawn = list(gains.items())[1:]
    figure, axes = panels("Memory of lag 1 against none: below zero it does worse", 1, len(drawn))
    for ax, (name, values) in zip(axes, drawn, strict=True):
        _draw(ax, name, values)
    rows = {}
    for name, values in gains.items():
        loses = values.min(axis=2) < -_ROUND_OFF
        counts = len(loses), int(loses.any(axis=1).sum()), loses.size, int(loses.sum())
        rows[name] = [*counts, float(-values.min()) if loses.any() else 0.0]
    title = f"Memory of lag 1 against none, over {_STEPS} steps"
    return Result(figure, [Table(title, _COLUMNS, rows, "{}")])


def seeded(size: int, rank: int, fraction: float, seed: int) -> System:
    """By the paper's recipe, with the POD basis of runs from random observations."""
    rng = np.random.default_rng(seed)
    entries = rng.uniform(0, 10, (size, size))
    vectors = np.linalg.eigh((entries + entries.T) / 2)[1]
    simulator = _simulator(vectors * rng.uniform(0, 1, size) @ vectors.T, fraction)
    starts = rng.normal(size=(size, simulator.info.n_observed))
    snapshots = np.hstack([_observe(simulator, start) for start in starts])
    basis = np.linalg.svd(snapshots, full_matrices=False)[0][:, :rank]
    return System(simulator, basis, rng.normal(size=(rank, _STARTS)))


def from_file(path: Path) -> System:
    with np.load(path) as file:
        return System(_simulator(file["A"], 0.3), file["V"], file["xInitTestQSpace"])


def gain(system: System) -> Array:
    """The relative error without memory less that with it, shape ``(starts, steps + 1)``."""
    simulator, starts = system.simulator, system.basis @ system.starts
    options = {"basis": system.basis, "degree": 1, "initial_states": starts[:, :2]}
    model = required(try_learn(simulator, Recipe("stagewise", 1), **options))
    true = np.array([_observe(simulator, start) for start in starts.T])
    inputs = np.empty((len(true), 0, _STEPS))
    without, with_memory = (
        np.linalg.norm(truncated(model, lag).predict(inputs, starts.T).observations - true, axis=1)
        for lag in (0, 1)
    )
    return (without - with_memory) / np.linalg.norm(true, axis=1)


def _simulator(A: Array, fraction: float) -> oi.Simulator:
    return oi.adapters.from_matrices(A, dt=1.0, continuous=False, observed=fraction)


def _observe(simulator: oi.Simulator, start: Array) -> Array:
    simulator.set_state(start)
    return simulator.step(np.empty((0, _STEPS))).observations


def _draw(ax: Axes, name: str, gains: Array) -> None:
    """The system on which memory loses most."""
    seed, start, _ = np.unravel_index(gains.argmin(), gains.shape)
    lines = ax.plot(gains[seed].T, color=TRUTH, linewidth=0.7)
    lines[0].set_label(f"all {gains.shape[1]} starts")
    ax.plot(gains[seed, start], ".-", color=COLOURS[1], label=f"start {start}, the largest loss")
    ax.axhline(0, color="black", linewidth=0.8)
    title = f"{name}, seed {seed}" if len(gains) > 1 else name
    label(ax, title, "step $k$", "relative error, without − with")
