"""The intrusive formulas that the learner must match without seeing any operator."""

from itertools import combinations_with_replacement

import numpy as np

import opinf_nonint as oi


def embedded(basis, observed, size):
    """Q of the paper: the basis, with zero rows for the hidden components."""
    full = np.zeros((size, basis.shape[1]))
    full[observed] = basis
    return full


def intrusive_memory(A, B, C, Q, lag):
    """E, F, G, H of the paper, through the projector onto what Q leaves out."""
    hidden = np.hstack([A @ Q, B])
    kernels = []
    for _ in range(lag):
        hidden = hidden - Q @ (Q.T @ hidden)
        following = A @ hidden
        kernels.append(np.vstack([Q.T @ following, C @ hidden]))
        hidden = following
    kernels, n = np.array(kernels), Q.shape[1]
    return kernels[:, :n, :n], kernels[:, :n, n:], kernels[:, n:, :n], kernels[:, n:, n:]


def compress(tensor):
    """A tensor ``(n, n, ..., n)`` as an operator on monomials without repeats, in opinf's order."""
    n, degree = len(tensor), tensor.ndim - 1
    terms = sorted(t[::-1] for t in combinations_with_replacement(range(n), degree))
    operator = np.zeros((n, len(terms)))
    for index in np.ndindex(*tensor.shape[1:]):
        operator[:, terms.index(tuple(sorted(index, reverse=True)))] += tensor[
            (slice(None), *index)
        ]
    return operator


def random_system(seed, size=12, n_inputs=2, n_outputs=2, norm=0.9):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(size, size))
    A *= norm / np.linalg.norm(A, 2)
    return A, rng.normal(size=(size, n_inputs)), rng.normal(size=(n_outputs, size))


def linear_simulator(A, B, C, observed, reference=None, **info):
    """``x - reference`` follows the discrete system."""
    rest = np.zeros(len(A)) if reference is None else reference
    return oi.adapters.from_step(
        lambda x, u: rest + A @ (x - rest) + B @ u,
        rest,
        dt=1.0,
        n_inputs=B.shape[1],
        observed=observed,
        output=C if len(C) else None,
        **info,
    )


def relative(true, found):
    return np.linalg.norm(true - found) / np.linalg.norm(true)


def smooth_inputs(n_inputs, steps, low, high):
    time, channel = np.arange(steps) / steps, np.arange(n_inputs)[:, None]
    unit = 0.5 + 0.3 * np.sin(7 * time + channel) + 0.2 * np.cos((17 + 3 * channel) * time)
    low, high = np.reshape(low, (-1, 1)), np.reshape(high, (-1, 1))
    return low + (high - low) * unit


def true_errors(simulator, model, inputs, initial=None, parameters=None):
    """The output and observation errors on a fresh run, of deviations from the reference."""
    simulator.set_state(None, parameters)
    rest = simulator.step(inputs[:, :0])
    simulator.set_state(initial, parameters)
    run = simulator.step(np.repeat(inputs, model.stride, axis=1))
    found = model.predict(inputs, initial=initial, parameters=parameters)
    return tuple(
        relative(true[:, :: model.stride] - base, predicted - base) if true.size else 0.0
        for true, predicted, base in (
            (run.outputs, found.outputs, rest.outputs),
            (run.observations, found.observations, rest.observations),
        )
    )


class Watched:
    """Passes calls on, and keeps what the learner asked for."""

    def __init__(self, simulator, distort=None):
        self.info, self._simulator, self._distort = simulator.info, simulator, distort
        self.inputs, self.parameters = [], []

    @property
    def steps(self):
        return sum(inputs.shape[1] for inputs in self.inputs)

    def set_state(self, observed=None, parameters=None):
        self.parameters.append(parameters)
        self._simulator.set_state(observed, parameters)

    def step(self, inputs):
        self.inputs.append(np.array(inputs))
        run = self._simulator.step(inputs)
        if self._distort is None:
            return run
        return oi.Trajectory(self._distort(run.observations), self._distort(run.outputs))
