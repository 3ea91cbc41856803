"""A small solver written against the bare protocol, and variants of it with one fault each."""

import numpy as np

import opinf_nonint as oi


def rod(size=12, coupling=0.2):
    """Explicit heat conduction, driven at node 0."""
    A = (1 - 2 * coupling) * np.eye(size) + coupling * (np.eye(size, k=1) + np.eye(size, k=-1))
    return A, coupling * np.eye(size, 1)


def dense(size=8, inputs=2, seed=0):
    """Everything drives everything."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((size, size))
    return 0.9 * A / np.linalg.norm(A, 2), rng.standard_normal((size, inputs))


class Healthy:
    """``x[k+1] = A x[k] + B u[k]`` about ``reference``, whose output is the mean of the state."""

    def __init__(self, system=None, observed=(0, 3, 6), reference=0.0, outputs=1, seed=1, **info):
        self.A, self.B = system or rod()
        self.observed, self.reference = list(observed), reference
        self.info = oi.SimulatorInfo(
            n_observed=len(observed), n_inputs=self.B.shape[1], n_outputs=outputs, dt=0.1, **info
        )
        self.rng = np.random.default_rng(seed)
        self.seen_inputs, self.seen_states = [], []
        Healthy.reset(self)

    def reset(self):
        self.x = np.zeros(len(self.A))
        self.time = 0.0
        self.last_input = np.zeros(self.info.n_inputs)
        self.last_slope = None

    def write(self, deviation):
        self.x[self.observed] = deviation

    def set_state(self, observed=None, parameters=None):
        self.reset()
        if observed is not None:
            self.seen_states.append(observed)
            self.write(observed - self.reference)

    def advance(self, u):
        return self.A @ self.x + self.B @ u

    def report(self):
        return self.reference + np.r_[self.x[self.observed], [self.x.mean()] * self.info.n_outputs]

    def step(self, inputs):
        columns = [self.report()]
        for u in inputs.T:
            self.seen_inputs.append(u)
            self.x = self.advance(u)
            self.time, self.last_input = self.time + self.info.dt, u
            columns.append(self.report())
        return oi.Trajectory(*np.vsplit(np.array(columns).T, [self.info.n_observed]))


class Forced(Healthy):
    """Healthy, with a clock."""

    def advance(self, u):
        return super().advance(u) + 0.05 * np.sin(self.time)


class TwoStep(Healthy):
    """Healthy, with an integrator's history: the Adams-Bashforth rule."""

    def advance(self, u):
        slope = super().advance(u) - self.x
        previous = slope if self.last_slope is None else self.last_slope
        self.last_slope = slope
        return self.x + 0.5 * (1.5 * slope - 0.5 * previous)


def printing(form):
    class Printing(Healthy):
        def report(self):
            return np.array([float(form % value) for value in super().report()])

    return Printing


def noisy_readings(level, relative=False):
    class NoisyReadings(Healthy):
        def report(self):
            values = super().report()
            return values + level * (values if relative else 1) * self.rng.normal(size=values.size)

    return NoisyReadings


def noisy_state(level):
    class NoisyState(Healthy):
        def advance(self, u):
            return super().advance(u) + level * self.rng.normal(size=self.x.size)

    return NoisyState


def keeping(attribute, base=Healthy):
    """``base``, whose reset forgets ``attribute``."""

    class Keeping(base):
        def reset(self):
            kept = getattr(self, attribute)
            super().reset()
            setattr(self, attribute, kept)

    return Keeping


def dropping(attribute, value, base):
    """``base``, whose ``attribute`` is lost between calls of ``step``."""

    class Dropping(base):
        def step(self, inputs):
            setattr(self, attribute, value)
            return super().step(inputs)

    return Dropping


def writing(change):
    class Writing(Healthy):
        def write(self, deviation):
            super().write(change(deviation))

    return Writing


def returning(change):
    class Returning(Healthy):
        def step(self, inputs):
            result = super().step(inputs)
            return change(result.observations, result.outputs)

    return Returning


def driven_by(change):
    class DrivenBy(Healthy):
        def advance(self, u):
            return super().advance(change(self, u))

    return DrivenBy


Late = driven_by(lambda solver, u: solver.last_input)


class ResetsOnlyWithoutValues(Healthy):
    def set_state(self, observed=None, parameters=None):
        if observed is None:
            self.reset()
        else:
            self.write(observed - self.reference)


class RestartsAtEachCall(Healthy):
    def step(self, inputs):
        start = self.x
        result = super().step(inputs)
        self.x = start
        return result


class SkipsItsLastStep(Healthy):
    def step(self, inputs):
        result = super().step(inputs[:, :-1])
        columns = np.minimum(np.arange(inputs.shape[1] + 1), result.outputs.shape[1] - 1)
        return oi.Trajectory(result.observations[:, columns], result.outputs[:, columns])


class FeedsThroughEarly(Healthy):
    def step(self, inputs):
        result = super().step(inputs)
        result.outputs[:, :-1] += inputs[0]
        return result
