"""A solver that stops: on some inputs, by chance, or for good."""

import errno
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import opinf_nonint as oi
from opinf_nonint.sampling import Burst, Campaign, snapshots
from opinf_nonint.sampling.refusals import BrokenSolverError
from opinf_nonint.sampling.store import REPLAY_STEPS
from tests.support.campaign import ROOT, Tank, filling, wait_until

KINDS = ["raise", "nan", "completed"]
OVERHEAD = Campaign.overhead_steps


def run(source, *batches, partial=True, **options):
    """The campaign, and the runs of all batches. The first batch explores."""
    with Campaign(source, **options) as campaign:
        campaign.begin({})
        runs = campaign.explore(batches[0], "first", partial=partial)
        for batch in batches[1:]:
            runs += campaign.run(batch, "later", partial=partial)
    return campaign, runs


def lengths(runs):
    return [run and run.burst.inputs.shape[1] for run in runs]


def stored(folder):
    return len(list(folder.glob("bursts/*.npz")))


def lose_licence():
    raise RuntimeError("no licence")


@pytest.mark.parametrize("stops", KINDS)
@pytest.mark.parametrize(("size", "length", "stride"), [(2, 64, 1), (2, 64, 3), (300, 640, 1)])
def test_the_steps_before_a_refusal_are_kept(monkeypatch, stops, size, length, stride):
    monkeypatch.setattr(snapshots, "_CHUNK_BYTES", 8 * (size + 2) * 100)
    accepted = length * 2 // 3
    bursts = [filling(stop, length, stride=stride) for stop in (accepted, None, 0)]
    campaign, (cut, whole, empty) = run(Tank(stops, size), bursts)
    kept = cut.burst.inputs.shape[1]
    assert accepted - (length // 32 if stops == "raise" else 0) <= kept <= accepted
    assert np.allclose(cut.coordinates, whole.coordinates[:, : kept + 1], atol=1e-10)
    assert np.array_equal(cut.outputs, whole.outputs[:, : kept + 1])
    assert empty.outputs.shape == (1, 1)
    assert whole.refusal is None
    assert ("is nan" if stops == "nan" else "the tank overflows") in cut.refusal
    assert [(r.stage, r.burst, r.completed, r.message) for r in campaign.refusals] == [
        ("first", bursts[0], kept, cut.refusal),
        ("first", bursts[2], 0, empty.refusal),
    ]
    assert lengths(run(Tank(stops, size), bursts, partial=False)[1]) == [None, length, None]


def test_a_refused_start_gives_no_run():
    class Delicate(Tank):
        def set_state(self, observed=None, parameters=None):
            if observed is not None:
                raise RuntimeError("Newton failed")
            super().set_state()

    campaign, runs = run(Delicate(), [filling(), filling(start=np.ones(2))])
    assert lengths(runs) == [64, None]
    assert "Newton failed" in campaign.refusals[0].message
    assert campaign.steps_spent < OVERHEAD + 70


@pytest.mark.parametrize("stops", KINDS)
def test_confirming_is_cheap_and_only_steps_taken_are_charged(stops):
    batches = [
        [filling(10 + 50 * (i + j) % 190 if i % 3 == 0 else None, 200) for i in range(12)]
        for j in range(4)
    ]
    campaign, runs = run(tank := Tank(stops), *batches)
    assert all(refusal.confirmed for refusal in campaign.refusals)
    assert tank.steps <= campaign.steps_spent - OVERHEAD <= 1.02 * tank.steps
    assert sum(lengths(runs)) > 0.85 * tank.steps


@pytest.mark.parametrize("stops", KINDS)
def test_refusals_do_not_depend_on_workers_the_store_or_a_kill(tmp_path, stops):
    batches = [[filling(), filling(50), filling(9), filling(33)], [filling(60), filling(3)] * 2]

    def survey(source, **options):
        campaign, runs = run(source, *batches, budget=OVERHEAD + 800, **options)
        stops = list(map(str, campaign.refusals))
        return campaign.stage_steps, stops, [run.coordinates.tolist() for run in runs]

    expected = survey(Tank(stops))
    assert survey([Tank(stops) for _ in range(3)]) == expected
    with pytest.raises(SystemExit):
        survey(Tank(stops, fault=lambda steps: steps > 300 and sys.exit()), store=tmp_path)
    assert survey(Tank(stops), store=tmp_path) == expected
    assert survey(resumed := Tank(stops), store=tmp_path) == expected
    assert resumed.steps <= OVERHEAD


def test_a_refusal_comes_back_from_a_child_process():
    bursts = [filling(), filling(40)]
    campaign, runs = run(Tank, bursts, workers=2)
    assert lengths(runs) == [64, 40]
    assert campaign.steps_spent == run(Tank, bursts)[0].steps_spent


@pytest.mark.parametrize("stops", KINDS)
@pytest.mark.parametrize("fault", [lose_licence, lambda: np.nan], ids=["raises", "nan"])
@pytest.mark.parametrize("lifetime", [100, 210, 290])
def test_a_broken_solver_ends_the_campaign_and_stores_nothing_false(
    tmp_path, stops, fault, lifetime
):
    batches = [[filling(), filling(20)], [filling(), filling(50), filling(), filling()]]
    tank = Tank(stops, fault=lambda steps: steps > lifetime and fault())
    words = "no licence" if fault is lose_licence else "is nan"
    with pytest.raises(oi.SimulatorError, match=f"(?s){words}.*worked before"):
        run(tank, *batches, store=tmp_path)
    assert lengths(run(Tank(stops), *batches, store=tmp_path)[1]) == [64, 20, 64, 50, 64, 64]


def test_one_broken_worker_is_not_vouched_for_by_another():
    def wait_for_the_other(_):
        wait_until(lambda: broken.steps)
        return 0.0

    healthy, broken = Tank("nan"), Tank("nan")
    with Campaign([healthy, broken]) as campaign:
        campaign.begin({})
        campaign.run([filling()], "first")
        healthy.fault, broken.fault, broken.steps = wait_for_the_other, lambda _: np.nan, 0
        with pytest.raises(oi.SimulatorError, match="worked before"):
            campaign.run([filling()] * 2, "later")


def test_a_solver_that_never_steps_ends_the_campaign(tmp_path):
    with pytest.raises(oi.SimulatorError, match=r"(?s)no licence.*not completed one step"):
        run(Tank(fault=lambda _: lose_licence()), [filling()] * 3, store=tmp_path)
    assert stored(tmp_path) == 0
    assert lengths(run(Tank(), [filling(0)] * 3 + [filling()])[1]) == [0, 0, 0, 64]


def test_a_full_disk_is_no_refusal_though_a_short_run_still_fits():
    def write(_):
        if tank.clock > 10:
            raise OSError(errno.ENOSPC, "No space left on device")
        return 0.0

    with pytest.raises(oi.SimulatorError, match="No space left"):
        run(tank := Tank(fault=write), [filling(None, 5), filling()])


@pytest.mark.parametrize("fault", [lose_licence, lambda: np.nan], ids=["raises", "nan"])
def test_a_failure_that_does_not_repeat_just_yields_the_run(tmp_path, fault):
    tank, heard = Tank("nan", fault=lambda steps: steps == 120 and fault()), []
    campaign, runs = run(tank, [filling()] * 3, store=tmp_path, progress=heard.append)
    assert all(np.array_equal(run.coordinates, runs[0].coordinates) for run in runs)
    assert campaign.refusals == []
    assert any("not when asked again" in event.message for event in heard)
    assert heard[-1].steps_done == campaign.steps_spent
    assert run(Tank(), [filling()] * 3, store=tmp_path)[0].steps_spent == campaign.steps_spent


def test_a_solver_that_fails_on_every_seventh_call_is_not_taken_to_refuse():
    class Flaky(Tank):
        calls = 0

        def step(self, inputs):
            self.calls += 1
            return super().step(inputs) if self.calls % 7 else lose_licence()

    assert lengths(run(Flaky(), [filling()] * 20)[1]) == [64] * 20


def test_stops_in_ever_different_places_are_not_stored(tmp_path):
    def fault(_):
        if places and tank.clock == places[-1]:
            return np.nan * places.pop()
        return 0.0

    places, tank = [30, 40, 50, 60], Tank("nan", fault=fault)
    campaign, _ = run(tank, [filling(None, 5)], [filling()], store=tmp_path)
    assert [refusal.confirmed for refusal in campaign.refusals] == [False]
    assert stored(tmp_path) == 1


@pytest.mark.parametrize("stops", KINDS)
def test_a_stop_that_no_steps_are_left_to_confirm_is_reported_but_not_stored(tmp_path, stops):
    batches, options = ([filling()], [filling(60)]), {"budget": OVERHEAD + 128, "store": tmp_path}
    campaign, runs = run(Tank(stops), *batches, **options)
    assert [refusal.confirmed for refusal in campaign.refusals] == [False]
    assert runs[1].refusal
    assert stored(tmp_path) == 1
    broken = Tank(stops, fault=lambda steps: steps > 60 and lose_licence())
    with pytest.raises(oi.SimulatorError, match="no licence"):
        run(broken, *batches, **options)


def test_a_solver_that_breaks_in_a_last_batch_of_many_bursts_is_found_out():
    tank = Tank("nan", fault=lambda steps: np.nan if steps > 300 else 0.0)
    with pytest.raises(oi.SimulatorError, match="worked before"):
        run(tank, [filling()], [filling()] * 20, budget=OVERHEAD + 21 * 64)


def test_repeats_shorten_the_last_bursts_and_do_not_end_the_campaign():
    batches = [filling(), filling(60)], [filling(), filling()]
    campaign, runs = run(Tank("completed"), *batches, budget=OVERHEAD + 256)
    assert lengths(runs) == [64, 60, 33, 33]
    assert campaign.refusals[0].confirmed


def test_a_solver_that_cannot_continue_is_repeated_whole_and_seldom():
    with Campaign(tank := Tank()) as campaign:
        campaign.begin({})
        campaign.inspect(lambda simulator: setattr(simulator, "whole_bursts", True), 0, "checks")
        runs = campaign.run([filling(60), filling(), filling()] * 4, "sample", partial=True)
    assert lengths(runs) == [0, 64, 64] * 4
    assert all(refusal.confirmed for refusal in campaign.refusals)
    assert tank.steps <= campaign.stage_steps["sample"] < 14 * 64


_EXITING = """
import os, pathlib, sys
import opinf_nonint as oi
from tests.support.campaign import Tank

class Exiting(Tank):
    def step(self, inputs):
        marker = pathlib.Path(sys.argv[1])
        if inputs.shape[1] == 33 and not marker.exists():
            marker.touch()
            os._exit(1)
        try:
            return super().step(inputs)
        except oi.SimulatorError as error:
            print(error, flush=True)
            os._exit(3)

oi.serve(Exiting(), sys.argv[2])
"""


def test_a_launched_solver_may_refuse_by_exiting_and_one_crash_is_not_charged(tmp_path):
    command = [sys.executable, "-c", _EXITING, tmp_path / "crashed", "{endpoint}"]
    with oi.adapters.launch(command, cwd=ROOT, log=tmp_path) as solver:
        campaign, runs = run(solver, [filling(None, 33)], [filling(40), filling()])
    assert (tmp_path / "crashed").exists()
    assert campaign.stage_steps["first"] == 33
    assert lengths(runs) == [33, 40, 64]
    assert campaign.refusals[0].confirmed
    assert "the tank overflows" in runs[1].refusal


def test_the_replay_check_holds_for_a_solver_that_refuses_the_strongest_inputs(tmp_path):
    run(Tank(), [filling(40)], store=tmp_path)
    (tmp_path / "replay" / "far.npz").unlink()
    with pytest.raises(oi.StoreError, match="has changed"):
        run(Tank(fault=lambda _: -0.01), [filling(40)], store=tmp_path)


@given(
    stops=st.sampled_from(KINDS),
    batches=st.lists(
        st.lists(st.none() | st.integers(0, 39), min_size=1, max_size=5), min_size=1, max_size=4
    ),
    stride=st.integers(1, 3),
    slack=st.integers(0, 300),
    glitches=st.sets(st.integers(1, 10), max_size=2),
)
@settings(max_examples=150)
def test_the_steps_really_taken_never_exceed_the_budget(stops, batches, stride, slack, glitches):
    bursts = [[Burst(np.ones((1, 2)))]]
    bursts += [[filling(stop, 40, stride=stride) for stop in batch] for batch in batches]
    steps = sum(burst.simulator_steps for batch in bursts for burst in batch) + slack
    tank = Tank(stops, fault=lambda n: n / 37 in glitches and lose_licence())
    campaign = Campaign(tank, budget=OVERHEAD + steps)
    with campaign, suppress(BrokenSolverError):  # a glitch may fall in a trial
        campaign.begin({})
        for batch in bursts:
            campaign.run(batch, "sample")
        assert tank.steps <= campaign.steps_spent - REPLAY_STEPS
    assert tank.steps <= OVERHEAD + steps - REPLAY_STEPS
    assert sum(campaign.stage_steps.values()) == campaign.steps_spent - OVERHEAD <= steps
