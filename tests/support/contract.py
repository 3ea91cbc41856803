"""The contract that every adapter and every simulator keeps."""

from contextlib import ExitStack

import numpy as np
import pytest

import opinf_nonint as oi


def check_contract(
    make_simulator, input_range=(0, 1), *, parameters=None, steps=6, rtol=1e-12, perturbation=1e-2
):
    """Fail unless the simulator from ``make_simulator()`` keeps the protocol. It is then closed.

    Args:
        input_range: Scalars or one value per input.
        parameters: Values other than the defaults that change the run. Default: each 5 % lower.
        steps: The length of each run.
        rtol: How closely equal runs agree, relative to their largest value. Loosen it for a solver
            that prints few digits.
        perturbation: The size of a change of state, relative to the largest observation.
    """
    with ExitStack() as stack:
        simulator = make_simulator()
        if hasattr(simulator, "__exit__"):
            stack.enter_context(simulator)
        contract = _Contract(simulator, input_range, steps, rtol, perturbation)
        contract.describes_itself()
        contract.returns_the_agreed_arrays()
        contract.continues_where_it_stands()
        contract.shares_no_arrays()
        contract.is_causal()
        contract.takes_a_state()
        contract.takes_parameters(parameters)
        contract.survives_bad_arguments()


class _Contract:
    def __init__(self, simulator, input_range, steps, rtol, perturbation):
        self.simulator, self.info = simulator, simulator.info
        self.steps, self.rtol, self.perturbation = steps, rtol, perturbation
        self.rng = np.random.default_rng(0)
        low, high = (np.reshape(bound, (-1, 1)) for bound in input_range)
        self.inputs, self.other_inputs = self.rng.uniform(low, high, (2, self.info.n_inputs, steps))
        self.fresh = simulator.step(self.inputs)
        self.expected = _stacked(self.fresh)

    def run(self, inputs, observed=None, parameters=None):
        self.simulator.set_state(observed, parameters)
        return _stacked(self.simulator.step(inputs))

    def agree(self, actual, expected, message):
        tolerance = self.rtol * np.abs(expected).max(initial=0)
        np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, err_msg=message)

    def is_back_at_reference(self, message):
        self.agree(self.run(self.inputs), self.expected, message)

    def describes_itself(self):
        assert isinstance(self.simulator, oi.Simulator)
        assert isinstance(self.info, oi.SimulatorInfo)
        assert self.simulator.info == self.info
        with pytest.raises(AttributeError):
            self.simulator.info = self.info

    def returns_the_agreed_arrays(self):
        assert isinstance(self.fresh, oi.Trajectory)
        for array, rows in (
            (self.fresh.observations, self.info.n_observed),
            (self.fresh.outputs, self.info.n_outputs),
        ):
            assert array.shape == (rows, self.steps + 1)
            assert array.dtype == np.float64
            assert array.flags.writeable
            assert np.isfinite(array).all()
        self.is_back_at_reference("a fresh simulator does not stand at its reference state")
        if self.info.n_inputs == 1:
            self.agree(self.run(self.inputs[0]), self.expected, "a flat input differs")

    def continues_where_it_stands(self):
        self.simulator.set_state()
        half = self.steps // 2
        for start, stop in ((0, 0), (0, half), (half, half), (half, self.steps)):
            piece = _stacked(self.simulator.step(self.inputs[:, start:stop]))
            self.agree(piece, self.expected[:, start : stop + 1], f"steps {start} to {stop} differ")

    def shares_no_arrays(self):
        inputs = self.inputs.copy()
        self.simulator.set_state()
        first = self.simulator.step(inputs[:, :1])
        np.testing.assert_array_equal(inputs, self.inputs, "the caller's inputs were changed")
        first.observations[:] = first.outputs[:] = inputs[:, :1] = np.nan
        rest = _stacked(self.simulator.step(np.asfortranarray(inputs[:, 1:])))
        self.agree(rest, self.expected[:, 1:], "the simulator kept an array of the caller's")
        assert np.isnan(_stacked(first)).all(), "a later step wrote into an earlier result"
        np.testing.assert_array_equal(_stacked(self.fresh), self.expected)

    def is_causal(self):
        half = self.steps // 2
        changed = self.run(np.hstack([self.inputs[:, :half], self.other_inputs[:, half:]]))
        self.agree(changed[:, : half + 1], self.expected[:, : half + 1], "an input acted early")
        self.is_back_at_reference("a run with other inputs left a trace")

    def takes_a_state(self):
        reference = self.fresh.observations[:, 0]
        size = self.perturbation * (np.abs(self.fresh.observations).max() or 1)
        state = reference + size * self.rng.uniform(0.5, 1, reference.size)
        if self.info.restart_only:
            with pytest.raises(oi.SimulatorError, match="restart"):
                self.simulator.set_state(state)
            return
        given = state.copy()
        self.simulator.set_state(given)
        np.testing.assert_array_equal(given, state, "the caller's state was changed")
        given[:] = np.nan
        first = _stacked(self.simulator.step(self.inputs))
        self.agree(first[: state.size, 0], state, "the state does not read back")
        self.agree(self.run(self.inputs, state), first, "runs from one state differ")
        self.is_back_at_reference("a set state left a trace")

    def takes_parameters(self, parameters):
        if not self.info.parameters:
            return
        defaults = dict(self.info.parameters)
        other = parameters or {name: 0.95 * value or 0.05 for name, value in defaults.items()}
        changed = self.run(self.inputs, parameters=other)
        assert not np.array_equal(changed, self.expected), "the parameters have no effect"
        self.is_back_at_reference("parameters that are not given must take their defaults")
        self.agree(self.run(self.inputs, parameters=defaults), self.expected, "defaults differ")

    def survives_bad_arguments(self):
        info, simulator = self.info, self.simulator
        with pytest.raises(ValueError, match="shape"):
            simulator.step(np.zeros((info.n_inputs + 1, 3)))
        with pytest.raises(ValueError, match="no_such_parameter"):
            simulator.set_state(None, {"no_such_parameter": 1.0})
        if info.n_inputs:
            with pytest.raises(ValueError, match="finite"):
                simulator.step(np.full((info.n_inputs, 1), np.nan))
        if not info.restart_only:
            with pytest.raises(ValueError, match="shape"):
                simulator.set_state(np.zeros(info.n_observed + 1))
        self.is_back_at_reference("a refused call left a trace")


def _stacked(trajectory):
    return np.vstack([trajectory.observations, trajectory.outputs])
