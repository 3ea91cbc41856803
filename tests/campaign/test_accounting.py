"""Budget, divergence, progress and the estimate of disk use."""

import threading

import numpy as np
import pytest

import opinf_nonint as oi
from opinf_nonint.sampling import Burst, Campaign, estimate_store_bytes
from tests.support.campaign import Rod, random_bursts, survey


def test_making_a_campaign_takes_no_step_and_makes_no_store(tmp_path):
    rod = Rod()
    with Campaign(rod, store=tmp_path / "store") as campaign:
        assert campaign.info == rod.info
    assert rod.steps == 0
    assert not (tmp_path / "store").exists()


def test_bursts_beyond_the_budget_are_not_started():
    rod = Rod()
    with Campaign(rod, budget=Campaign.overhead_steps + 100) as campaign:
        campaign.begin({})
        assert campaign.inspect(lambda simulator: simulator.info.dt, 10, "checks") == 1
        with pytest.raises(oi.LearningError, match=r"'sample' needs 96 .* only 90"):
            campaign.run(random_bursts(4, 12, stride=2), "sample")
        assert rod.steps == 0
        campaign.run(random_bursts(3, 15, stride=2), "sample")
        assert campaign.stage_steps == {"checks": 10, "sample": 90}
        assert campaign.steps_spent == Campaign.overhead_steps + 100


def test_the_replay_check_keeps_within_its_overhead(tmp_path):
    for seed in (0, 1):
        rod = Rod(noise=1e-12)
        with Campaign(rod, store=tmp_path) as campaign:
            campaign.begin({})
            for power in range(12):
                inputs = random_bursts(1, 5, seed)[0].inputs * 10.0 ** (power + 6 * seed - 6)
                campaign.explore([Burst(inputs)], "explore")
            assert 60 < rod.steps <= campaign.steps_spent


@pytest.mark.parametrize("size", [12, 300])
@pytest.mark.parametrize("unstable", [{"cubic": 1e-3}, {"loss": -1.0}], ids=["nan", "finite"])
def test_a_diverged_burst_is_reported_and_not_repeated(tmp_path, size, unstable):
    bursts = random_bursts(3, 450)
    bursts[1] = Burst(1e3 * bursts[1].inputs, parameters={"loss": unstable.get("loss", 0.01)})
    for _ in range(2):
        rod, heard = Rod(size, cubic=unstable.get("cubic", 0.0)), []
        with Campaign(rod, store=tmp_path, progress=heard.append) as campaign:
            campaign.begin({})
            runs = campaign.explore(bursts, "explore")
            assert [run is None for run in runs] == [False, True, False]
        (refusal,) = campaign.refusals
        assert refusal.completed == 0  # no step of an explosion is kept
        assert str(refusal).startswith("explore: simulator diverged")
        assert str(refusal) in [event.message for event in heard]
    assert rod.steps <= Campaign.overhead_steps


@pytest.mark.parametrize("count", [1, 2])
def test_progress_counts_up_on_the_callers_thread(tmp_path, count):
    for resumed in (False, True):
        heard = []

        def listen(event, heard=heard):
            assert threading.current_thread() is threading.main_thread()
            heard.append(event)

        survey([Rod] * count, store=tmp_path, progress=listen)
        done = [event.steps_done for event in heard]
        assert done == sorted(done)
        assert all(event.steps_done <= event.steps_planned for event in heard)
        assert list(dict.fromkeys(event.stage for event in heard)) == ["probe", "explore", "sample"]
        assert done[-1] == Campaign.overhead_steps + 2954
        assert heard[-1].steps_reused == (2954 if resumed else 0)


def test_time_left_follows_the_expected_total():
    heard = []
    with Campaign(Rod(), progress=heard.append) as campaign:
        campaign.begin({})
        campaign.run(random_bursts(1, 100), "sample")
        for more in (1000, 2000):
            campaign.expect(campaign.steps_spent + more)
            campaign.run([], "sample")
    assert heard[0].seconds_left is None
    assert heard[-1].seconds_left == pytest.approx(2 * heard[-2].seconds_left)
    assert heard[-1].seconds_left > 0


@pytest.mark.parametrize(("size", "length"), [(12, 2000), (300, 100), (300, 2000)])
def test_the_disk_estimate_is_an_upper_one_and_near(tmp_path, size, length):
    rod = Rod(size, noise=1e-6)
    with Campaign(rod, store=tmp_path) as campaign:
        campaign.begin({})
        campaign.explore(random_bursts(2, length), "explore")
    used = np.sum([path.stat().st_size for path in tmp_path.glob("bursts/*")])
    assert used <= estimate_store_bytes(rod.info, 2, 2 * (length + 1)) <= 1.5 * used
