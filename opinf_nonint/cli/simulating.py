"""Step a simulator through a run, holding a bounded part of it in memory."""

import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TextIO

import numpy as np

from ..protocol import Array, Simulator
from .runs import Run
from .tables import write_chunks

_VALUES_AT_ONCE = 2**22


def write_simulation(
    simulator: Simulator, run: Run, stride: int, out: Path | None, stdout: TextIO
) -> None:
    with redirect_stdout(stdout):
        write_chunks(
            out, _chunks(simulator, run, stride), run.labels, dt=simulator.info.dt * stride
        )


def _chunks(simulator: Simulator, run: Run, stride: int) -> Iterator[Array]:
    """Every ``stride``-th instant of the run, from its start, in consecutive pieces."""
    info, total = simulator.info, run.inputs.shape[1] * stride
    size = max(1, _VALUES_AT_ONCE // (info.n_observed + info.n_outputs))
    if getattr(
        simulator, "whole_bursts", False
    ):  # it would run again from the start for each piece
        size = max(1, total)
    for start in range(0, max(1, total), size):
        steps = np.arange(start, min(start + size, total))
        with redirect_stdout(sys.stderr):
            trajectory = simulator.step(run.inputs[:, steps // stride])
        first = stride - start % stride if start else 0
        if run.rows is None:
            yield trajectory.outputs[:, first::stride]
        else:
            yield trajectory.observations[run.rows, first::stride]
