"""Whatever a user's simulator takes or returns is validated at the boundary."""

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.protocol import SimulatorDivergedError, SimulatorLostError, validated
from opinf_nonint.protocol.arrays import all_finite
from tests.support import faulty
from tests.support.contract import check_contract
from tests.support.faulty import Healthy, dense, returning, rod


@pytest.mark.parametrize(
    "solver",
    [
        Healthy(reference=300.0),
        Healthy(dense(), outputs=0),
        Healthy(restart_only=True),
        Healthy((rod()[0], np.empty((12, 0)))),
    ],
)
def test_a_class_without_a_base_keeps_the_contract(solver):
    check_contract(lambda: validated(solver))


@pytest.mark.parametrize(
    "solver",
    [
        faulty.keeping("x"),
        faulty.writing(lambda z: z / 2),
        faulty.noisy_readings(1e-6),
        faulty.RestartsAtEachCall,
        faulty.FeedsThroughEarly,
    ],
)
def test_the_contract_fails_a_faulty_solver(solver):
    with pytest.raises(AssertionError):
        check_contract(lambda: validated(solver()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda z, y: oi.Trajectory(z.T, y), "transpose"),
        (lambda z, y: oi.Trajectory(z[:, 1:], y), "column 0"),
        (lambda z, y: oi.Trajectory(z, None), "outputs is None"),
        (lambda z, y: oi.Trajectory(z + 0j, y), "real"),
        (lambda z, y: oi.Trajectory(z.astype(str), y), "numbers"),
        (lambda z, y: oi.Trajectory([[1], [1, 2]], y), "rectangular"),
        (lambda z, y: z, "return Trajectory"),
    ],
)
def test_a_bad_result_is_explained(change, message):
    with pytest.raises(oi.SimulatorError, match=message):
        validated(returning(change)()).step(np.ones(4))


def test_lists_integers_and_a_flat_output_are_accepted():
    solver = returning(lambda z, y: oi.Trajectory(np.rint(z).astype(int).tolist(), y[0]))
    result = validated(solver()).step([10, 10])
    assert result.observations.dtype == np.float64
    assert result.observations[0, 1] == 2
    assert result.outputs.shape == (1, 3)


def test_huge_finite_values_are_not_taken_for_divergence():
    assert validated(Healthy()).step([1e200]).observations[0, 1] == pytest.approx(2e199)


def test_divergence_counts_steps_from_the_last_reset():
    simulator = validated(faulty.driven_by(lambda solver, u: np.where(u > 1, np.nan, u))())
    simulator.step(np.ones(9))
    simulator.set_state()
    simulator.step(np.ones(3))
    with pytest.raises(SimulatorDivergedError, match="at step 5") as caught:
        simulator.step([1, 2, 1])
    simulator.set_state()
    expected = simulator.step(np.ones(4)).observations[:, 3:]
    np.testing.assert_array_equal(caught.value.completed.observations, expected)


@pytest.mark.parametrize(
    ("raised", "seen"),
    [
        (KeyError, oi.SimulatorError),
        (OverflowError, SimulatorDivergedError),
        (SimulatorLostError, SimulatorLostError),
        (KeyboardInterrupt, KeyboardInterrupt),
    ],
)
def test_a_solvers_exception_keeps_its_message(raised, seen):
    def fail(solver, u):
        raise raised("mesh is tangled")

    with pytest.raises(seen, match="mesh is tangled") as caught:
        validated(faulty.driven_by(fail)()).step([1])
    assert caught.type is seen


def test_a_solver_may_scribble_on_its_arguments_and_reuse_its_buffers():
    class Scribbler(Healthy):
        buffer = np.empty((3, 2))

        def step(self, inputs):
            result = super().step(inputs)
            self.buffer[:], inputs[:] = result.observations, np.nan
            return oi.Trajectory(self.buffer, result.outputs)

    simulator, inputs = validated(Scribbler()), np.ones((1, 1))
    first = simulator.step(inputs)
    simulator.step(inputs)
    assert first.observations[0].tolist() == [0, 0.2]


def test_inputs_with_time_along_rows_get_a_hint():
    with pytest.raises(ValueError, match="transpose"):
        validated(Healthy(dense())).step(np.ones((5, 2)))


def test_what_is_not_a_simulator_is_refused():
    with pytest.raises(TypeError, match="from_step"):
        validated(lambda x, u: x)
    solver = Healthy()
    solver.info = {"dt": 1}
    with pytest.raises(TypeError, match="SimulatorInfo"):
        validated(solver)


def test_it_wraps_once_and_closes_the_solver():
    solver, closed = Healthy(), []
    solver.close = lambda: closed.append(True)
    with validated(solver) as simulator:
        assert validated(simulator) is simulator
    assert closed == [True]


@pytest.mark.parametrize("index", [0, 9_999, 10_000, 25_000])
def test_one_bad_value_is_found_anywhere_in_a_long_array(index):
    values = np.full(25_001, 1e200)
    assert all_finite(values)
    values[index] = np.nan
    assert not all_finite(values)


@pytest.mark.parametrize(
    ("columns", "value", "kept"), [(3, 0, True), (9, 0, False), (3, np.nan, False), (0, 0, False)]
)
def test_steps_that_a_class_says_it_completed_are_validated(columns, value, kept):
    def stop(observations, outputs):
        error = SimulatorDivergedError("cut-off")
        parts = (np.full((len(part), columns), value) for part in (observations, outputs))
        error.completed = oi.Trajectory(*parts)
        raise error

    with pytest.raises(SimulatorDivergedError, match="cut-off") as caught:
        validated(returning(stop)()).step(np.ones(4))
    assert (caught.value.completed is not None) == kept
