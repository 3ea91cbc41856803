"""Random models of every kind, and their equations written out as a plain loop."""

from itertools import combinations_with_replacement

import numpy as np

from opinf_nonint.models.operators import Operators, count_monomials


def random_operators(seed=0, *, n=4, m=0, p=2, s=2, widths=(), lag=0):
    """A contractive model in which every array that may be nonzero is."""
    rng = np.random.default_rng(seed)
    order, width = n + m, widths[0] if widths else 0

    def draw(size, *shape):
        return size * rng.standard_normal(shape) / np.sqrt(max(shape[-1], 1))

    return Operators(
        rank=n,
        widths=widths,
        linear=0.6 * np.linalg.qr(rng.standard_normal((order, order)))[0],
        input=draw(0.1, order, p),
        constant=draw(0.05, order),
        output=draw(1, s, order),
        output_constant=draw(1, s),
        nonlinear=draw(0.05, order, count_monomials(widths)),
        argument=draw(0.5, width, order + p),
        argument_offset=draw(0.1, width),
        origin=draw(0.1, order),
        start=draw(0.5, m, n),
        window_state=draw(0.2 / max(lag, 1), lag, n, n + p + 1),
        window_output=draw(0.2, lag, s, n + p + 1),
    )


def plain_rollout(operators, inputs, initial=None, dtype=np.float64):
    """The docstring of ``Operators``, line by line."""
    o, n, steps = operators, operators.rank, inputs.shape[1]
    x = np.zeros((len(o.linear), steps + 1), dtype)
    y = np.zeros((len(o.output), steps + 1), dtype)
    x[:, 0] = o.origin
    if initial is not None:
        x[:, 0] += np.vstack([np.eye(n), o.start]) @ (initial - o.origin[:n])
    factors = [
        sorted(combinations_with_replacement(range(width), j + 2), key=lambda c: c[::-1])
        for j, width in enumerate(o.widths)
    ]
    for k in range(steps + 1):
        past = [np.r_[x[:n, k - i], inputs[:, k - i], 1] for i in range(1, min(k, o.lag) + 1)]
        y[:, k] = o.output_constant + o.output @ x[:, k]
        y[:, k] += sum(g @ h for g, h in zip(o.window_output, past, strict=False))
        if k == steps:
            break
        x[:, k + 1] = o.constant + o.linear @ x[:, k] + o.input @ inputs[:, k]
        x[:n, k + 1] += sum(e @ h for e, h in zip(o.window_state, past, strict=False))
        if factors:
            v = o.argument @ np.r_[x[:, k], inputs[:, k]] + o.argument_offset
            x[:, k + 1] += o.nonlinear @ np.concatenate([v[np.array(f)].prod(1) for f in factors])
    return x, y
