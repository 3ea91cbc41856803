"""Runs in the frame are the simulator's observations, whatever their number and units."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from opinf_nonint.sampling import Burst, Campaign, snapshots
from opinf_nonint.sampling.compression import Compressor
from tests.support.campaign import Rod, deviations, random_bursts


def error(campaign, run, rod, rows=slice(None)):
    truth = deviations(rod, run.burst)[rows]
    lifted = campaign.frame.lift(run.coordinates)[rows]
    return np.linalg.norm(lifted - truth) / np.linalg.norm(truth)


@pytest.mark.parametrize("size", [12, 300, 2100])
def test_runs_lift_to_the_observations(size):
    rod = Rod(size, rest=3.0)
    with Campaign(rod) as campaign:
        campaign.begin({})
        early = campaign.explore(random_bursts(2, 5), "probe")
        runs = campaign.explore(random_bursts(2, 1500, seed=1), "explore")
        runs += [campaign.current(campaign.current(run)) for run in early]
        runs += campaign.run(random_bursts(1, 200, seed=2, stride=3), "test")
        frame = campaign.frame
        assert frame.is_identity == (size == 12)
        assert np.array_equal(frame.reference, rod.rest)
        assert np.allclose(frame.project(frame.lift(np.eye(frame.size))), np.eye(frame.size))
        assert max(error(campaign, run, rod) for run in runs) < 1e-10


@given(stride=st.integers(1, 9), length=st.integers(0, 12), chunk=st.integers(4, 11))
@settings(max_examples=30)
def test_chunks_and_stride_change_nothing(stride, length, chunk):
    rod, (burst,) = Rod(), random_bursts(1, length, stride=stride)
    with pytest.MonkeyPatch.context() as patch, Campaign(rod) as campaign:
        patch.setattr(snapshots, "_CHUNK_BYTES", 8 * 15 * chunk)
        patch.setattr(snapshots, "_FEWEST_CHUNK_STEPS", 1)
        campaign.begin({})
        (run,) = campaign.run([burst], "test")
    assert rod.steps == stride * length
    assert rod.longest_call <= chunk
    assert np.array_equal(run.coordinates, deviations(rod, burst))
    assert np.array_equal(run.outputs, run.coordinates[:1])


def test_a_solver_that_cannot_continue_gets_each_burst_whole(monkeypatch):
    monkeypatch.setattr(snapshots, "_CHUNK_BYTES", 0)
    rod = Rod()
    with Campaign(rod) as campaign:
        campaign.begin({})
        campaign.inspect(lambda simulator: setattr(simulator, "whole_bursts", True), 0, "checks")
        campaign.run(random_bursts(1, 50), "test")
    assert rod.longest_call == 50


def test_a_given_basis_fixes_the_frame_and_the_residual_is_the_rest():
    rod = Rod(units=np.repeat([1e6, 1], 6), observed_units=["Pa"] * 6 + ["m"] * 6)
    basis = np.random.default_rng(0).normal(size=(12, 3))
    with Campaign(rod) as campaign:
        campaign.begin({}, basis)
        (run,) = campaign.explore(random_bursts(1, 50), "explore")
        frame = campaign.frame
    assert frame.size == 3
    assert (frame.scale == 1).all()
    assert np.allclose(frame.lift(frame.project(basis)), basis)
    missed = deviations(rod, run.burst) - frame.lift(run.coordinates)
    assert np.allclose(run.residual, np.linalg.norm(missed, axis=0))


@pytest.mark.parametrize(
    ("basis", "message"), [(np.ones((5, 2)), r"shape \(12, n\)"), (np.ones((12, 2)), "column 1")]
)
def test_a_bad_basis_is_refused(basis, message):
    with Campaign(Rod()) as campaign, pytest.raises(ValueError, match=message):
        campaign.begin({}, basis)


@pytest.mark.parametrize("size", [12, 300])
def test_a_start_in_coordinates_is_the_lifted_state(size):
    rod = Rod(size, rest=2.0)
    with Campaign(rod) as campaign:
        campaign.begin({})
        start = campaign.explore(random_bursts(1, 100), "explore")[0].coordinates[:, -1]
        for method in (campaign.run, campaign.explore):
            state = campaign.frame.lift(start)
            (run,) = method(random_bursts(1, 1, start_coordinates=start), "test")
            assert np.allclose(campaign.frame.lift(run.coordinates[:, 0]), state, atol=1e-11)


def test_a_solver_at_rest_gives_an_empty_frame():
    with Campaign(Rod(300)) as campaign:
        campaign.begin({})
        runs = campaign.explore([Burst(np.zeros((2, length))) for length in (0, 3, 2000)], "rest")
        assert [run.coordinates.shape for run in runs] == [(0, 1), (0, 4), (0, 2001)]
        assert campaign.explore([], "nothing") == []
        campaign.explore(random_bursts(1, 5), "explore")
        assert not campaign.current(runs[-1]).coordinates.any()
        assert campaign.frame.size == 5


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("size", [20, 200])
def test_a_field_twelve_decades_down_is_kept_from_the_first_probe(size, declared):
    half = size // 2
    tags = ["Pa"] * half + ["m"] * half if declared else ()
    rod = Rod(size, units=np.repeat([1e6, 1e-6], half), observed_units=tags)
    with Campaign(rod) as campaign:
        campaign.begin({})
        (probe,) = campaign.explore(random_bursts(1, 12), "probe")
        assert (campaign.frame.scale != 1).any() == declared
        (run,) = campaign.explore(random_bursts(1, 3000, parameters={"loss": 0.0}), "explore")
        assert np.allclose(np.log10(campaign.frame.scale), np.repeat([0, -12], half), atol=0.1)
        assert error(campaign, run, rod, slice(half, None)) < 1e-10
        assert error(campaign, campaign.current(probe), rod, slice(half, None)) < 1e-8


def test_noise_does_not_crowd_out_a_later_signal():
    rng = np.random.default_rng(0)
    compressor = Compressor(np.zeros(300), None)
    shapes = np.linalg.qr(rng.normal(size=(300, 6)))[0]
    for _ in range(3):
        compressor.add(
            shapes[:, :3] @ rng.normal(size=(3, 3000)) + rng.normal(0, 1e-6, (300, 3000))
        )
        assert compressor.take()[0].shape[1] == 128
    late = 1e-2 * shapes[:, 3:] @ rng.normal(size=(3, 50))
    compressor.add(late)
    left, expansion = compressor.take()
    assert np.linalg.norm(left @ expansion.coefficients[:, -50:] - late) < 1e-4 * np.linalg.norm(
        late
    )


def test_an_explored_run_knows_roughly_what_it_lost():
    rng = np.random.default_rng(0)
    states = rng.normal(size=(300, 300)) * 0.95 ** np.arange(300) @ rng.normal(size=(300, 900))
    compressor = Compressor(np.zeros(300), None)
    compressor.add(states)
    left, expansion = compressor.take()
    lost = np.linalg.norm(left @ expansion.coefficients - states)
    best = np.linalg.norm(np.linalg.svd(states, compute_uv=False)[128:])
    assert best <= lost < 4 * best
    assert 0.7 < np.sqrt(expansion.loss.sum()) / lost < 1.4


def test_a_projected_run_cannot_follow_a_growing_frame():
    with Campaign(Rod(300)) as campaign:
        campaign.begin({})
        (run,) = campaign.run(random_bursts(1, 3), "test")
        assert campaign.current(run) is run
        campaign.explore(random_bursts(1, 3), "explore")
        with pytest.raises(ValueError, match="exploring bursts"):
            campaign.current(run)
