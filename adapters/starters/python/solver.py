"""A starter: a rod, heated at one end, that radiates. Put your own solver in its place."""

import numpy as np

import opinf_nonint as oi

CELLS = 30
AMBIENT = 300.0  # K


def step(temperature: np.ndarray, heating: np.ndarray) -> np.ndarray:
    """The whole state one step later. It must depend on nothing but the arguments."""
    padded = np.pad(temperature, 1, mode="edge")
    change = 0.4 * np.diff(padded, 2) - 5e-11 * (temperature**4 - AMBIENT**4)
    change[0] += heating[0]
    return temperature + change


def make() -> oi.Simulator:
    """What study.toml calls to get the simulator."""
    return oi.adapters.from_step(
        step,
        np.full(CELLS, AMBIENT),  # the whole state at rest
        dt=1.0,
        n_inputs=1,
        observed=[0, 5, 10, 15, 20, 25],  # the components that the model is to predict
        output=lambda temperature: temperature.mean(keepdims=True),
        name="rod",
        input_labels=["heating"],
        output_labels=["mean temperature"],
    )
