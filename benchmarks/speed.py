"""``predict`` beside its peers, and each kernel beside this machine's matrix product.

Both sides of each row start from the reference state, and return the reduced coordinates at
every step, with the outputs if the peer has any.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np
from scipy.signal import dlsim
from threadpoolctl import threadpool_limits

from opinf_nonint import ReducedModel
from opinf_nonint.protocol import Array

from .timing import Comparison, Row, compare, print_rows, seconds

RANK = 10
STEPS = 20_000
MEMBERS, MEMBER_STEPS = 1000, 1000


class Case(NamedTuple):
    """``peer`` maps inputs to the reduced coordinates, stacked on any outputs."""

    work: str
    model: ReducedModel
    peer: Callable[[Array], Array]
    peer_name: str
    target: int


def _draw(size: float, *shape: int) -> Array:
    return size * np.random.default_rng(shape).standard_normal(shape)


def _contraction(order: int, radius: float) -> Array:
    return radius * np.linalg.qr(_draw(1, order, order))[0]


def polynomial_case(degree: int) -> Case:
    """Every degree up to the highest is present."""
    import opinf

    polynomial = {1: _contraction(RANK, 0.9)}
    polynomial |= {j: _draw(1e-3, RANK, comb(RANK + j - 1, j)) for j in range(2, degree + 1)}
    b, kinds = _draw(0.1, RANK, 1), opinf.operators
    by_degree = {1: kinds.LinearOperator, 2: kinds.QuadraticOperator, 3: kinds.CubicOperator}
    operators = [by_degree[j](a) for j, a in polynomial.items()]
    theirs = opinf.models.DiscreteModel([*operators, kinds.InputOperator(b)])

    def peer(inputs: Array) -> Array:
        return theirs.predict(np.zeros(RANK), inputs.shape[1] + 1, inputs)

    kind, target = ("linear", 50) if degree == 1 else ("cubic", 30)
    model = ReducedModel.from_operators(polynomial, B=b)
    return Case(f"n = {RANK}, {kind}", model, peer, "opinf", target)


def window_case(lag: int = 100, p: int = 5) -> Case:
    a, b, c = _contraction(RANK, 0.7), _draw(0.1, RANK, p), _draw(1, 1, RANK)
    e, f, g, h = (_draw(1e-3, lag, rows, width) for rows in (RANK, 1) for width in (RANK, p))

    def peer(inputs: Array) -> Array:
        steps = inputs.shape[1]
        z, y = np.zeros((lag + steps + 2, RANK)), np.empty((steps + 1, 1))
        u = np.pad(inputs.T, ((lag, 1), (0, 0)))
        for k in range(steps + 1):
            now, past_z, past_u = k + lag, z[k : k + lag][::-1], u[k : k + lag][::-1]
            memory = np.einsum("lij,lj->i", e, past_z) + np.einsum("lij,lj->i", f, past_u)
            z[now + 1] = a @ z[now] + b @ u[now] + memory
            memory = np.einsum("lij,lj->i", g, past_z) + np.einsum("lij,lj->i", h, past_u)
            y[k] = c @ z[now] + memory
        return np.hstack([z[lag:-1], y]).T

    model = ReducedModel.from_operators({1: a}, B=b, C=c, memory=(e, f, g, h))
    return Case(f"lag {lag}, n = {RANK}, p = {p}", model, peer, "an einsum loop", 20)


def recursive_case(m: int = 60, p: int = 5) -> Case:
    """Dense, with slow poles."""
    n, order = RANK, RANK + m
    a, b, c = _contraction(order, 0.999), _draw(0.1, order, p), _draw(1, 1, order)
    system = (a, b, np.vstack([np.eye(n, order), c]), np.zeros((n + 1, p)), 1.0)

    def peer(inputs: Array) -> Array:
        return dlsim(system, np.pad(inputs.T, ((0, 1), (0, 0))))[1].T

    memory = {"S": a[n:, n:], "T": np.hstack([a[n:, :n], b[n:]]), "R": a[:n, n:], "Q": c[:, n:]}
    model = ReducedModel.from_operators({1: a[:n, :n]}, B=b[:n], C=c[:, :n], memory=memory)
    return Case(f"recursive memory of order {m}", model, peer, "`scipy.signal.dlsim`", 30)


def _require_same(ours: Array, theirs: Array, work: str) -> None:
    error = abs(ours - theirs).max() / abs(theirs).max()
    if not error <= 1e-10:
        raise RuntimeError(f"{work}: the two sides differ by {error:.1e}")


def _ratio_row(work: str, timed: Comparison, steps: int, peer: str, target: int | None) -> Row:
    times = f"{timed.ours / steps * 1e9:,.0f} ns against {timed.peer / steps * 1e9:,.0f} ns a step"
    measured = f"{timed.ratio:.1f} × {peer} ({times})"
    return Row(
        work, measured, f"{target} ×" if target else "", timed.ratio >= target if target else None
    )


def _share_row(work: str, model: ReducedModel, step_seconds: float, rate: float) -> Row:
    """Counts one multiply-add per coefficient in a step, whatever the kernel does instead."""
    o = model.terms[0]
    used = (o.linear, o.input, o.output, o.nonlinear, o.window_state, o.window_output)
    achieved = 2 * sum(np.count_nonzero(array) for array in used) / step_seconds
    measured = f"{achieved / rate:.0%} ({achieved / 1e9:.1f} GFLOP/s)"
    return Row(f"share of the matrix-product rate: {work}", measured, "", None)


def _predict_rows(case: Case, steps: int, rate: float) -> tuple[Row, Row]:
    inputs = np.random.default_rng(0).uniform(-1, 1, (case.model.info.n_inputs, steps))
    result = case.model.predict(inputs)
    _require_same(np.vstack([result.reduced, result.outputs]), case.peer(inputs), case.work)
    timed = compare(lambda: case.model.predict(inputs), lambda: case.peer(inputs), repeats=5)
    return (
        _ratio_row(f"`predict`, {case.work}", timed, steps, case.peer_name, case.target),
        _share_row(case.work, case.model, timed.ours / steps, rate),
    )


def _ensemble_rows(case: Case, members: int, rate: float) -> tuple[Row, Row]:
    model, work = case.model, f"{members:,} signals of {MEMBER_STEPS:,} steps, {case.work}"
    inputs = np.random.default_rng(0).uniform(-1, 1, (members, model.info.n_inputs, MEMBER_STEPS))

    def loop() -> list[Array]:
        return [model.predict(signal).reduced for signal in inputs]

    _require_same(model.predict(inputs).reduced, np.array(loop()), work)
    timed, steps = compare(lambda: model.predict(inputs), loop, repeats=5), members * MEMBER_STEPS
    return (
        _ratio_row(f"ensemble, {work}", timed, steps, "a loop over `predict`", 3),
        _share_row(f"ensemble, {case.work}, per core", model, timed.ours / steps, rate * _cores()),
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _matrix_product_rate(size: int = 1000) -> float:
    """Floating-point operations a second, on one core."""
    a = _draw(1, size, size)
    return 2 * size**3 / min(seconds(lambda: a @ a) for _ in range(5))


def _compile_rows() -> list[Row]:
    """In a new process each, first with an empty cache and then with what that left."""
    found = []
    for work, module in (("one trajectory", "compiled"), ("ensembles", "lanes")):
        script = (
            "import time, numpy; start = time.perf_counter(); "
            f"import opinf_nonint.models.stepping.{module}; print(time.perf_counter() - start)"
        )
        with tempfile.TemporaryDirectory() as cache:
            command, environment = (
                [sys.executable, "-c", script],
                os.environ | {"NUMBA_CACHE_DIR": cache},
            )
            cold, warm = (
                float(subprocess.check_output(command, env=environment)) for _ in range(2)
            )
        measured = f"{cold:.1f} s once; then {warm:.2f} s a process, with the import of numba"
        found.append(Row(f"compile time, kernel for {work}", measured, "", None))
    return found


def rows(steps: int = STEPS, members: int = MEMBERS) -> list[Row]:
    cases = [polynomial_case(1), polynomial_case(3), window_case(), recursive_case()]
    with threadpool_limits(1):
        rate = _matrix_product_rate()
        pairs = [_predict_rows(case, steps, rate) for case in cases]
        pairs += [_ensemble_rows(case, members, rate) for case in cases]
    ratios, shares = zip(*pairs, strict=True)
    product = Row("matrix-product rate, one core", f"{rate / 1e9:.1f} GFLOP/s", "", None)
    return [*ratios, product, *shares, *_compile_rows()]


if __name__ == "__main__":
    print_rows(rows())
