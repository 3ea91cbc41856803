"""A learned model against its own compiled simulator, on the paper's test input.

The model steps once per ``stride`` simulator steps, and gets the mean input of each of its steps.
Both sides give the output; the simulator also gives the observations, which it cannot leave out.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

import opinf_nonint as oi
from opinf_nonint.protocol import Array

from .paper_inputs import chafee_infante_test, convection_diffusion_test
from .timing import Row, compare, print_rows

_ERROR = 1e-3
_CHUNK = 5_000


def _row(
    make: Callable[[], oi.Simulator], inputs: Array, target: int, stride: int, **options: Any
) -> Row:
    simulator, steps = make(), inputs.shape[1]
    model = oi.learn(simulator, stride=stride, horizon=steps // stride, **options)
    coarse = inputs.reshape(len(inputs), -1, stride).mean(axis=2)

    def simulate() -> Array:
        simulator.set_state()
        chunks = np.split(inputs, steps // _CHUNK, axis=1)
        return np.hstack([simulator.step(chunk).outputs[:, stride::stride] for chunk in chunks])

    true = simulate()
    error = np.linalg.norm(model.predict(coarse).outputs[:, 1:] - true) / np.linalg.norm(true)
    timed = compare(lambda: model.predict(coarse).outputs, simulate, repeats=5)
    return Row(
        f"learned model at stride {stride} against its simulator, {simulator.info.name}",
        f"{timed.ratio:.0f} × ({timed.ours * 1e3:.2f} ms, {timed.peer * 1e3:.0f} ms); "
        f"output error {error:.0e}",
        f"{target} × at {_ERROR:.0e}",
        bool(timed.ratio >= target and error <= _ERROR),
    )


def rows() -> list[Row]:
    return [
        _row(
            oi.simulators.convection_diffusion,
            convection_diffusion_test(),
            100,
            input_range=(-2, 2),
            stride=50,
            budget=200_000,
        ),
        _row(
            oi.simulators.chafee_infante,
            chafee_infante_test(),
            50,
            input_range=(0, 10),
            stride=250,
            rank=6,
            degree=3,
            budget=560_000,
        ),
    ]


if __name__ == "__main__":
    print_rows(rows())
