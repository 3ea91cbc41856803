"""What ``from_step`` costs over a bare loop of the step function.

python -m benchmarks.adapter
"""

from collections.abc import Callable

import numpy as np

from opinf_nonint.adapters import from_step
from opinf_nonint.adapters.observed import observed_indices
from opinf_nonint.protocol import Array

from .timing import Comparison, Row, compare, print_rows

Step = Callable[[Array, Array], Array]

_OBSERVED = 0.2


def chafee_infante(size: int) -> Step:
    """A forward Euler step as one writes it in NumPy."""
    dt = 0.16 / size**2

    def step(x: Array, u: Array) -> Array:
        padded = np.concatenate([u, x, x[-2:-1]])
        return x + dt * ((padded[:-2] - 2 * x + padded[2:]) * size**2 + x - x * x * x)

    return step


def overhead(size: int, steps: int, repeats: int) -> list[Row]:
    """Against a loop that keeps the same observations, and against one that keeps nothing."""
    step, reference = chafee_infante(size), np.linspace(1, 2, size)
    inputs = np.random.default_rng(0).uniform(0, 10, (1, steps))
    indices = observed_indices(_OBSERVED, size)
    simulator = from_step(step, reference, dt=0.16 / size**2, n_inputs=1, observed=_OBSERVED)

    def adapter() -> Array:
        simulator.set_state()
        return simulator.step(inputs).observations

    def recording() -> Array:
        x, observations = reference, np.empty((steps + 1, indices.size))
        observations[0] = x[indices]
        for k, u in enumerate(inputs.T, start=1):
            x = step(x, u)
            observations[k] = x[indices]
        return observations.T

    def discarding() -> Array:
        x = reference
        for u in inputs.T:
            x = step(x, u)
        return x[indices]

    np.testing.assert_array_equal(adapter(), recording())
    np.testing.assert_array_equal(adapter()[:, -1], discarding())
    work = f"in-process adapter, {size:,} states, over a bare loop"
    same, least = compare(adapter, recording, repeats), compare(adapter, discarding, repeats)
    return [
        Row(work, _extra(same, steps), "under 5 %", 1 / same.ratio < 1.05),
        Row(f"{work} that keeps no observation", _extra(least, steps), "", None),
    ]


def _extra(timing: Comparison, steps: int) -> str:
    return f"{100 / timing.ratio - 100:+.1f} % on {1e6 * timing.peer / steps:.3g} µs a step"


def rows(repeats: int = 41) -> list[Row]:
    return [*overhead(128, 4_000, repeats), *overhead(65_536, 100, repeats)]


if __name__ == "__main__":
    print_rows(rows())
