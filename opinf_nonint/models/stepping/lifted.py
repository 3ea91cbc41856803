"""Linear models, ``BLOCK`` steps at a time, as matrix products.

Only the state at the start of each block, a checkpoint, is found by stepping, with the matrix
``linear ** BLOCK``. All that lies between is linear in the checkpoint and the block's inputs.
Rounding that power is the one error that is the same in every block and so adds up. It is
therefore formed in extended precision, and its effect is computed before a result is trusted.
"""

import numpy as np

from ...protocol import Array
from ..operators import Operators
from .compiled import CompiledStepper
from .layout import affine_matrix, padded
from .state import LARGEST, Run, State

BLOCK = 32
_TOLERANCE = 1e-11
_SEGMENT = 256  # blocks whose read-outs are formed while they are in the processor's cache


def pays(operators: Operators, direct: CompiledStepper, steps: int, rows: int) -> bool:
    """Whether blocks are faster than ``direct``, by a count of multiply-adds."""
    order, p = operators.input.shape
    read = rows + len(operators.output)
    each = read * (order + BLOCK * p) + order * (p + 4 * padded(order) / BLOCK) + 1000
    setup = order**2 * (20 * order + BLOCK * read + 4000) + 1e7
    # A product with a single vector runs at half the rate of a matrix product at best.
    return setup + each * steps < 2 * direct.multiplications * steps


class LiftedStepper:
    """Steps a linear model without a lag window, and returns the first ``rows`` of its states."""

    def __init__(self, operators: Operators, direct: CompiledStepper, rows: int) -> None:
        self._direct, self._rows = direct, rows
        order = len(operators.linear)
        with np.errstate(all="ignore"):
            power, self._rounding = _accurate_power(operators.linear)
            self._drive, self._readout = _block_maps(operators, rows)
        self._checkpoints = CompiledStepper(
            Operators.build(linear=power, input=np.eye(order), output=np.empty((0, order)))
        )

    def run(self, state: State, inputs: Array, limit: float) -> Run | None:
        """``None`` if the result would be inaccurate or beyond ``limit``: step directly then."""
        (p, steps), rows = inputs.shape, self._rows
        blocks = steps // BLOCK
        whole = blocks * BLOCK
        forcing = np.ones((blocks, p * BLOCK + 1))
        for i in range(p):
            forcing[:, i * BLOCK : (i + 1) * BLOCK] = inputs[i, :whole].reshape(blocks, BLOCK)
        with np.errstate(all="ignore"):
            coarse = self._checkpoints.run(state, (forcing @ self._drive).T, len(state.x), limit)
            if coarse.diverged is not None or not self._is_accurate(coarse.states):
                return None
            tail = self._direct.run(
                coarse.end._replace(history=state.history), inputs[:, whole:], rows, limit
            )
            if tail.diverged is not None:
                return None
            read = np.empty((steps + 1, rows + len(tail.outputs)))
            by_block, starts = read[:whole].reshape(blocks, -1), coarse.states.T[:-1]
            for first in range(0, blocks, _SEGMENT):
                part = slice(first, first + _SEGMENT)
                known = np.hstack([starts[part], forcing[part]])
                values = np.matmul(known, self._readout, out=by_block[part])
                if not _within(values, rows, limit):
                    return None
        read[whole:, :rows], read[whole:, rows:] = tail.states.T, tail.outputs.T
        return Run(read[:, :rows].T, read[:, rows:].T.copy(), tail.end)

    def _is_accurate(self, checkpoints: Array) -> bool:
        """Follow the error that rounding the power causes, to first order."""
        order = len(checkpoints)
        rest = State(np.zeros(order), np.zeros((2 * order + 1, 0)))
        defects = (checkpoints.T[:-1] @ self._rounding.T).T
        error = self._checkpoints.run(rest, defects, order, LARGEST)
        if error.diverged is not None:
            return False
        readout = self._readout[:order, : self._readout.shape[1] // BLOCK].T
        wrong, size = (abs(readout @ x).max(axis=1) for x in (error.states, checkpoints))
        size[: self._rows] = size[: self._rows].max()
        return bool((wrong <= _TOLERANCE * size).all())


def _within(values: Array, rows: int, limit: float) -> bool:
    """Whether a block's values are finite, and its states at most ``limit`` in size."""
    if -limit <= values.min() and values.max() <= limit:
        return True
    states = values.reshape(len(values), BLOCK, -1)[:, :, :rows]
    return bool(np.isfinite(values).all() and abs(states).max() <= limit)


def _block_maps(operators: Operators, rows: int) -> tuple[Array, Array]:
    """Transposed maps from a block's ``(inputs, 1)`` to the next checkpoint, and from its
    ``(checkpoint, inputs, 1)`` to each of its steps' states and outputs."""
    order, p = operators.input.shape
    affine = affine_matrix(operators)
    observed, driven = (
        [np.vstack([np.eye(rows, order), operators.output])],
        [affine[:order, order:]],
    )
    for _ in range(BLOCK - 1):
        observed.append(observed[-1] @ operators.linear)
        driven.append(operators.linear @ driven[-1])
    pushes = np.transpose(driven, (2, 0, 1))  # channel, steps since, state
    drive = np.vstack([pushes[:p, ::-1].reshape(p * BLOCK, order), pushes[p].sum(axis=0)])
    responses = pushes @ observed[0].T
    forced = np.zeros((p + 1, BLOCK, BLOCK, len(observed[0])))  # channel, cause, effect, row
    for j in range(BLOCK - 1):
        forced[:, j, j + 1 :] = responses[:, : BLOCK - 1 - j]
    constant = forced[p].sum(axis=0)
    constant[:, rows:] += operators.output_constant
    free = np.vstack(observed).T
    return drive, np.vstack([free, forced[:p].reshape(p * BLOCK, free.shape[1]), constant.ravel()])


def _accurate_power(matrix: Array) -> tuple[Array, Array]:
    """``matrix ** BLOCK`` rounded once, and what that rounding left out."""
    high, low = matrix, np.zeros_like(matrix)
    for _ in range(BLOCK.bit_length() - 1):
        left, right = _leading_bits(high, axis=1), _leading_bits(high, axis=0)
        exact = left @ right
        rest = left @ (high - right + low) + (high - left + low) @ high
        high = exact + rest
        low = (exact - high) + rest
    return high, low


def _leading_bits(matrix: Array, axis: int) -> Array:
    """So few bits of each row or column that products of them are free of rounding."""
    bits = (52 - len(matrix).bit_length()) // 2
    _, exponent = np.frexp(abs(matrix).max(axis=axis, keepdims=True))
    shift = np.ldexp(1.5, exponent + 52 - bits)
    return (matrix + shift) - shift
