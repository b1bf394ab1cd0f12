"""Stamps that mislead, and input that stops."""

import numpy as np
import pytest

from helpers.sensors import (
    HOVER_M,
    START_S,
    altered,
    arrivals,
    estimator_with,
    euler,
    merged,
    run,
    samples,
    sway,
)
from rife_ros.estimation import Status

DAY_S = 86400.0


def shifted(seconds):
    return lambda sample: {"stamp_s": sample.stamp_s + seconds}


def without(events, start_s, end_s=np.inf):
    return [event for event in events if not start_s <= event[0] - START_S < end_s]


def statuses(result):
    """In order, without repeats."""
    every = [health.status for health in result.healths]
    return [
        status for before, status in zip([None, *every], every, strict=False) if status != before
    ]


@pytest.mark.parametrize("stamp_s", [0.0, float("nan"), float("inf"), 1e300])
@pytest.mark.parametrize("every", [1, 7])
def test_a_missing_stamp_is_replaced_by_the_arrival(stamp_s, every):
    delay_s = 0.0 if every == 1 else 0.03  # the other stamps tell the delay
    events = altered(
        arrivals(samples(), delay_s=delay_s), lambda _: {"stamp_s": stamp_s}, 0.1, every=every
    )
    result = run(events)
    assert result.miss_deg().max() < 0.15
    assert list(result.faults) == ["missing stamp"]
    assert "arrival times are used" in result.warnings[0]


def test_stamps_that_stand_still_give_way_to_the_arrival():
    assert run(altered(arrivals(samples()), lambda _: {"stamp_s": 7.0})).miss_deg().max() < 0.15


@pytest.mark.parametrize(("imu_s", "odom_s"), [(3 * DAY_S, 3 * DAY_S), (-99.0, 1.7e9), (0.0, -0.4)])
def test_each_source_may_have_a_clock_of_its_own(imu_s, odom_s):
    gyro = altered(arrivals(samples(source="imu", fields="w")), shifted(imu_s))
    result = run(merged(gyro, altered(arrivals(samples(hz=10, fields="qp")), shifted(odom_s))))
    assert result.miss_deg().max() < 0.3
    assert (result.faults, statuses(result)) == ({}, [Status.TRACKING])


def test_a_drifting_clock_and_a_jittering_link_leave_no_lag():
    rng = np.random.default_rng(0)
    events = altered(
        arrivals(samples(seconds=20.0, hz=50)), lambda s: {"stamp_s": 0.998 * s.stamp_s + DAY_S}
    )
    result = run([(at_s + rng.uniform(0.0, 0.015), sample) for at_s, sample in events], hz=10.0)
    assert result.miss_deg(start_s=15.0).max() < 0.3  # the 40 ms drifted would make it 1°
    assert result.faults == {}


def test_a_real_delay_is_forecast_over():
    events = arrivals(samples(), delay_s=0.075)
    assert run(events).miss_deg(start_s=2.0).max() < 0.15
    assert run(events, max_delay_s=0.0).miss_deg(start_s=2.0).max() > 1.0


@pytest.mark.parametrize("fields", ["qwp", "qp"])
@pytest.mark.parametrize(("spacing_s", "limit_deg"), [(None, 0.15), (1e-6, 0.4), (0.0, 0.4)])
def test_bursts_make_no_wild_rates(fields, spacing_s, limit_deg):
    """Eight samples come at once, stamped at their source or on arrival."""
    stream = samples(hz=200, fields=fields)
    events = [(stream[i | 7].stamp_s + i % 8 * (spacing_s or 0.0), s) for i, s in enumerate(stream)]
    if spacing_s is not None:
        arrival_s = {sample.stamp_s: at_s for at_s, sample in events}
        events = altered(events, lambda sample: {"stamp_s": arrival_s[sample.stamp_s]})
    result = run(events)
    assert result.miss_deg(start_s=2.0).max() < limit_deg
    assert result.faults == {}
    assert result.healths[-1].sources["odom"].rate_hz == pytest.approx(200, rel=0.05)


@pytest.mark.parametrize(("stall_s", "callback_s"), [(0.0, 1e-4), (1.0, 2e-3)])
def test_a_backlog_after_a_stall_is_no_fault(stall_s, callback_s):
    events, busy_s = [], 0.0
    for at_s, sample in arrivals(samples(hz=200)):
        if at_s >= START_S + stall_s:
            busy_s = max(busy_s + callback_s, at_s, START_S + stall_s + 0.6)
        events.append((max(at_s, busy_s), sample))
    result = run(events)
    assert result.faults == {}
    assert result.miss_deg(start_s=2.5).max() < 0.3


@pytest.mark.parametrize("late_s", [0.025, 0.3])
def test_a_late_sample_is_only_dropped(late_s):
    events = arrivals(samples())
    stragglers = [(at_s + late_s, sample) for at_s, sample in events[105:205:10]]
    result = run(merged(events, stragglers))
    assert result.faults == {"late sample": 10}
    assert np.array_equal(result.miss_deg(), run(events).miss_deg())


@pytest.mark.parametrize("wrong_s", [DAY_S, -DAY_S, 0.3])
def test_one_wild_stamp_does_not_move_the_clock(wrong_s):
    result = run(altered(arrivals(samples()), shifted(wrong_s), 1.0, every=20))
    assert result.miss_deg().max() < 0.15
    assert set(result.faults) <= {"late sample"}


@pytest.mark.parametrize("step_s", [1.7e9, 0.2, -0.3])
def test_a_step_of_the_clock_is_learnt(step_s):
    result = run(altered(arrivals(samples()), shifted(step_s), 1.5))
    assert result.faults["clock step"] == 1
    assert result.miss_deg().max() < 0.5
    assert statuses(result) == [Status.TRACKING]


def test_a_slow_simulator_on_the_wall_clock_is_reported():
    events = [
        (START_S + 2 * (at_s - START_S), sample) for at_s, sample in arrivals(samples(seconds=1.5))
    ]
    result = run(events)
    assert any("use_sim_time" in warning for warning in result.warnings)
    assert None not in result.forecasts


def elsewhere(t):
    return euler(0, 0, -120) * sway(t)


@pytest.mark.parametrize("mode", ["predict", "window"])
def test_when_the_arrival_clock_jumps_back_it_starts_afresh(mode):
    used = run(arrivals(samples(elsewhere)), mode=mode).estimator
    assert used.forecast(START_S, 0.01, 0.02) is None  # nothing is known of that time yet
    events = arrivals(samples(seconds=1.5))
    again, fresh = run(events, estimator=used), run(events, mode=mode)
    assert np.array_equal(again.miss_deg(start_s=0.0), fresh.miss_deg(start_s=0.0))
    assert again.faults == {"time jumped back": 1}


def test_when_only_the_stamps_jump_back_it_starts_afresh():
    def looping(source, hz):
        second = altered(arrivals(samples(sway, 4.0, hz, source, start_s=2.0)), shifted(-2.0))
        return arrivals(samples(elsewhere, 2.0, hz, source)) + second

    result = run(merged(looping("imu", 100), looping("odom", 20)))
    assert result.faults["time jumped back"] == 1
    assert result.miss_deg(start_s=2.05).max() < 1.0
    assert result.miss_deg(start_s=3.0).max() < 0.15


@pytest.mark.parametrize("mode", ["predict", "window"])
def test_silence_widens_then_blinds_and_it_recovers(mode):
    events = without(arrivals(samples(seconds=6.0)), 2.0, 4.0)
    result = run(events, mode=mode)
    assert statuses(result) == [Status.TRACKING, Status.STALE, Status.BLIND, Status.TRACKING]
    growing_deg = result.deviation_deg(start_s=2.25, end_s=3.15)
    assert np.all(np.diff(growing_deg) > 0)
    assert growing_deg[-1] > 10.0
    assert result.share_inside(sway, 2.0 if mode == "predict" else 2.6, 3.15) > 0.9
    forecast, health = result.at(3.5)
    assert forecast is None
    assert health.sources["odom"].age_s == pytest.approx(1.5, abs=0.05)
    assert health.sources["odom"].rate_hz == 0.0
    assert "the attitude has stopped arriving" in health.warnings[0]
    assert result.at(4.06)[0] is not None
    assert result.healths[-1].warnings == ()
    assert np.allclose(
        result.miss_deg(start_s=5.2),
        run(arrivals(samples(seconds=6.0)), mode=mode).miss_deg(start_s=5.2),
        atol=0.15,
    )


def test_a_short_gap_is_neither_a_reset_nor_a_wrong_gyro():
    result = run(without(arrivals(samples(seconds=4.0)), 2.0, 2.6))
    assert statuses(result) == [Status.TRACKING, Status.STALE, Status.TRACKING]
    assert result.faults == {}
    assert result.miss_deg(start_s=2.65).max() < 1.0


def test_a_publisher_stuck_on_one_message_counts_as_silent():
    events = arrivals(samples(seconds=4.0))
    result = run(events[:200] + [(at_s, events[199][1]) for at_s, _ in events[200:]])
    assert statuses(result) == [Status.TRACKING, Status.STALE, Status.BLIND]


def test_the_odometry_stands_in_for_a_dead_imu():
    imu = without(arrivals(samples(sway, 6.0, 200, "imu", "qw")), 2.0, 4.0)
    result = run(merged(imu, arrivals(samples(sway, 6.0, 50))))
    assert statuses(result) == [Status.TRACKING]
    assert result.miss_deg().max() < 0.5
    assert result.faults == {}


def test_a_stall_of_both_sources_is_no_reason_to_change_source():
    imu, odom = samples(source="imu", fields="qw", start_s=0.005), samples(elsewhere, hz=50)
    result = run(without(arrivals(imu, odom), 1.9, 1.999), hz=500.0)
    assert result.miss_deg(start_s=1.9, end_s=2.1).max() < 1.0


def test_the_gyro_bridges_a_lost_attitude_but_not_for_ever():
    odom = altered(arrivals(samples(sway, 4.0, 20)), lambda _: {"quaternion_wxyz": None}, 2.0)
    result = run(merged(arrivals(samples(sway, 4.0, 200, "imu", "w")), odom))
    assert statuses(result) == [Status.TRACKING, Status.STALE, Status.BLIND]
    assert result.miss_deg(end_s=3.1).max() < 0.3


def test_a_stale_position_widens_then_blinds_and_it_recovers():
    odom = without(arrivals(samples(sway, 6.0, 10)), 1.0, 5.0)
    result = run(
        merged(arrivals(samples(sway, 6.0, 50, "imu", "qw")), odom), position_blind_after_s=3.0
    )
    assert statuses(result) == [Status.TRACKING, Status.STALE, Status.BLIND, Status.TRACKING]
    assert result.miss_deg(end_s=4.0).max() < 0.2
    assert result.deviation_deg(start_s=3.9, end_s=4.0)[0] > 4.0
    assert np.allclose(result.at(3.9)[0].position_m, HOVER_M)
    assert [warning[:24] for warning in result.warnings] == ["the position has stopped"]


def test_before_any_sample_it_waits_in_silence():
    health = estimator_with().health(12.0)
    assert (health.status, health.faults, health.warnings) == (Status.WAITING, {}, ())
    assert health.sources["imu"].age_s == np.inf
