"""The command line's start-up time, beside that of importing NumPy."""

import io
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import opinf_nonint as oi

from .timing import Row, compare, print_rows

COMMAND = ("-m", "opinf_nonint")


def rows(repeats: int = 9) -> list[Row]:
    with TemporaryDirectory() as folder:
        return [
            _row("`opinf-nonint --help`", (*COMMAND, "--help"), 3, repeats),
            _row("`predict`, cubic, n = 10, 1,000 rows", _prediction(Path(folder)), 10, repeats),
        ]


def _row(work: str, arguments: tuple[str, ...], most: int, repeats: int) -> Row:
    times = compare(partial(_python, *arguments), partial(_python, "-c", "import numpy"), repeats)
    factor = 1 / times.ratio
    measured = f"{factor:.1f} × `import numpy` ({1000 * times.ours:.0f} ms)"
    return Row(work, measured, f"within {most} ×", factor <= most)


def _prediction(folder: Path) -> tuple[str, ...]:
    """Write a model and its inputs, and check that the command prints what ``predict`` returns."""
    rng = np.random.default_rng(0)
    model = oi.ReducedModel.from_operators(
        polynomial={1: 0.9 * np.eye(10), 3: 1e-3 * rng.normal(size=(10, 220))},
        B=0.01 * rng.normal(size=(10, 1)),
        C=rng.normal(size=(2, 10)),
    )
    inputs = rng.uniform(size=1000)
    model.save(folder / "model.npz")
    np.savetxt(folder / "inputs.csv", inputs)
    arguments = (*COMMAND, "predict", str(folder / "model.npz"), str(folder / "inputs.csv"))
    printed = np.loadtxt(io.StringIO(_python(*arguments)), delimiter=",", skiprows=1)
    np.testing.assert_allclose(printed.T[1:], model.predict(inputs).outputs, rtol=0, atol=1e-12)
    return arguments


def _python(*arguments: str) -> str:
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


if __name__ == "__main__":
    print_rows(rows())
