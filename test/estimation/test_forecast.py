"""The forecast of sound input, against motions that are known exactly."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation

from helpers.sensors import (
    HOVER_M,
    START_S,
    altered,
    arrivals,
    estimator_with,
    euler,
    level,
    merged,
    run,
    samples,
    sway,
    wave,
)
from rife_ros.config import Config
from rife_ros.estimation import Status
from rife_ros.model.motion import Sample


def constant_rate_miss_deg(attitude, times_s, ahead_s):
    """What carrying the attitude on at its present rate would miss by."""
    rate = (attitude(times_s - 1e-4).inv() * attitude(times_s)).as_rotvec() / 1e-4
    guess = attitude(times_s) * Rotation.from_rotvec(rate * ahead_s)
    return np.degrees((guess.inv() * attitude(times_s + ahead_s)).magnitude())


def gusty(seed, mixing=np.eye(3)):  # noqa: B008
    """Random motion up to about 2 Hz, which nothing can predict exactly."""
    grid_s = np.arange(-2.0, 40.0, 0.002)
    noise = np.random.default_rng(seed).standard_normal((len(grid_s), 3))
    turns = 0.3 * sosfilt(butter(2, 2.0, fs=500, output="sos"), noise, axis=0) @ mixing

    def attitude(t):
        turn = np.transpose([np.interp(t, grid_s, axis) for axis in turns.T])
        return euler(10, -5, 120) * Rotation.from_rotvec(turn)

    return attitude


@pytest.mark.parametrize("fields", ["qwp", "qp"])
def test_a_steady_turn_is_continued_about_the_body_axis(fields):
    def spin(t):
        return euler(20, -15, 100) * Rotation.from_rotvec(np.outer(t, [0.3, -0.5, 0.8]))

    result = run(arrivals(samples(spin, 2.0, fields=fields)), latency_s=0.05)
    assert result.miss_deg(spin, 0.0 if "w" in fields else 0.05).max() < 2.0  # of a turn of 4.3°
    assert result.miss_deg(spin, 0.5).max() < 0.05


def test_the_covariance_holds_the_sweep_within_the_interval():
    def spin(t):
        return euler(0, 0, 60 * t)

    covariance = run(arrivals(samples(spin)), hz=5.0).forecasts[3].covariance_rad2
    roll, pitch, yaw = np.degrees(np.sqrt(covariance.diagonal()))
    assert yaw == pytest.approx(12 / np.sqrt(12), rel=0.1)  # 12° swept evenly
    assert max(roll, pitch) < 0.3


def test_an_oscillation_under_vibration_is_learnt():
    def rocking(t):
        return euler(2 * wave(t, 2.3) + 0.25 * wave(t, 37), 0.1 * wave(t, 71), 30)

    result = run(arrivals(samples(rocking, 5.0, 200)), hz=10.0, latency_s=0.05)
    assert constant_rate_miss_deg(rocking, result.times_s, 0.1).mean() > 3.0
    assert result.miss_deg(rocking, 2.0).max() < 0.5


def test_a_sudden_manoeuvre_is_followed_although_an_oscillation_was_learnt():
    def yaw_step(t):
        x = np.maximum(t - 5.0, 0.0) / 0.25
        return euler(wave(t, 2.0), 0, wave(t, 1.7) + 90 * (1 - (1 + x) * np.exp(-x)))

    result = run(arrivals(samples(yaw_step, 9.0, 200)), latency_s=0.075)
    during_s = result.times_s[(result.times_s > 5.1) & (result.times_s < 6.0)]
    plain_deg = constant_rate_miss_deg(yaw_step, during_s, 0.1)
    assert result.miss_deg(yaw_step, 5.1, 6.0).mean() < plain_deg.mean()

    calm_deg = result.deviation_deg(yaw_step, 4.0, 5.0).max()
    assert result.deviation_deg(yaw_step, 5.04, 5.1)[0] > 5 * calm_deg
    assert result.deviation_deg(yaw_step, 8.0).max() < 2 * calm_deg
    assert result.miss_deg(yaw_step, 8.0).max() < 0.2


@pytest.mark.parametrize(
    ("sample_hz", "hz", "latency_s"), [(100, 50, 0.01), (100, 10, 0.05), (10, 10, 0.05)]
)
def test_about_95_percent_of_misses_are_inside_the_ellipsoid(sample_hz, hz, latency_s):
    attitude = gusty(sample_hz + hz)
    result = run(arrivals(samples(attitude, 20.0, sample_hz)), hz=hz, latency_s=latency_s)
    assert 0.91 < result.share_inside(attitude, 2.0) < 0.985


def test_the_covariance_lies_along_the_axis_of_the_misses():
    axis = np.array([0.6, 0.8, 0.0])
    attitude = gusty(1, np.outer(axis, axis) + 0.1 * np.eye(3))
    covariance = run(arrivals(samples(attitude, 15.0)), hz=10.0).forecasts[-1].covariance_rad2
    variances, directions = np.linalg.eigh(covariance)
    assert abs(directions[:, -1] @ axis) > 0.98
    assert variances[-1] > 4 * variances[-2]


def test_learning_survives_a_latency_that_drifts_and_jitters():
    def latency_s(t):
        return 0.02 + 0.015 * t + np.random.default_rng(0).uniform(0.0, 0.01, len(t))

    result = run(arrivals(samples(seconds=10.0)), latency_s=latency_s)
    assert constant_rate_miss_deg(sway, result.times_s, 0.2).mean() > 1.5
    assert result.miss_deg(start_s=2.0).max() < 0.3


@pytest.mark.parametrize(
    ("streams", "limit_deg"),
    [
        ([("imu", "qw", 1000), ("odom", "p", 10)], 0.1),
        ([("imu", "qw", 250), ("odom", "qwp", 50)], 0.1),
        ([("imu", "w", 200), ("odom", "qp", 10)], 0.2),
        ([("imu", "w", 200), ("odom", "qp", 2)], 0.2),
        ([("imu", "q", 200), ("odom", "qwp", 100)], 0.1),
        ([("imu", "qw", 2), ("odom", "qwp", 50)], 0.1),
        ([("odom", "qp", 30)], 0.1),
        ([("odom", "qwp", 10)], 0.3),
    ],
    ids=str,
)
def test_every_mix_of_sources_serves(streams, limit_deg):
    events = arrivals(*(samples(sway, 4.0, hz, name, fields) for name, fields, hz in streams))
    result = run(events, seconds=3.9)
    assert result.miss_deg(start_s=2.0).max() < limit_deg
    assert (result.faults, result.warnings) == ({}, [])
    assert all(health.status == Status.TRACKING for health in result.healths[22:])
    for name, _, hz in streams:
        assert result.healths[-1].sources[name].rate_hz == pytest.approx(hz, rel=0.01)


@pytest.mark.parametrize("fields", ["qwp", "qp"])
def test_two_hertz_is_tracked_with_a_covariance_to_match(fields):
    attitude = gusty(3)
    result = run(arrivals(samples(attitude, 38.0, 2, fields=fields)), hz=10.0)
    assert all(health.status == Status.TRACKING for health in result.healths[6:])
    assert result.share_inside(attitude, 5.0) > 0.85
    assert result.miss_deg(attitude, 5.0).mean() < 5.0  # the motion itself strays by 3°


def test_a_delayed_attitude_is_carried_on_by_a_biased_gyro():
    gyro = arrivals(samples(sway, 8.0, 200, "imu", "w"))
    gyro = altered(gyro, lambda s: {"rate_body_rad_s": tuple(np.add(s.rate_body_rad_s, 0.02))})
    result = run(merged(gyro, arrivals(samples(sway, 8.0, 2, fields="qp"), delay_s=0.08)))
    assert result.miss_deg(start_s=6.0).max() < 0.5  # the bias alone would make it 1.3°
    assert result.warnings == []


def test_a_perfectly_still_level_drone_is_left_with_the_floor():
    result = run(arrivals(samples(level)), floor_deg=[0.1, 0.2, 0.3])
    forecast = result.forecasts[-1]
    assert np.allclose(forecast.rotation, np.eye(3))
    assert np.allclose(
        np.degrees(np.sqrt(forecast.covariance_rad2)), np.diag([0.1, 0.2, 0.3]), atol=0.01
    )
    assert (result.faults, result.warnings) == ({}, [])


def test_one_sample_is_enough_and_may_hold_arrays():
    estimator = estimator_with()
    assert estimator.forecast(0.0, 0.01, 0.02) is None
    quaternion = np.roll(euler(10, 20, 30).as_quat(), 1)
    for _ in range(2):
        estimator.add(Sample("odom", 5.0, quaternion, np.zeros(3), HOVER_M, np.zeros(3)), 5.0)
    assert np.allclose(estimator.forecast(5.0, 0.01, 0.02).rotation, euler(10, 20, 30).as_matrix())


@pytest.mark.parametrize("fields", ["qpv", "qp"])
def test_the_position_is_forecast_for_the_middle_of_the_interval(fields):
    def track(t):
        return HOVER_M + np.outer(t, [15.0, -8.0, 1.0])

    result = run(arrivals(samples(hz=10, fields=fields, position=track)), latency_s=0.1)
    positions_m = np.array([forecast.position_m for forecast in result.forecasts])
    assert np.allclose(positions_m[5:], track(result.times_s + 0.125)[5:], atol=0.02)
    assert result.faults == {}


def test_an_imu_alone_needs_a_fixed_position():
    events = arrivals(samples(source="imu", fields="qw"))
    waiting = run(events)
    assert set(waiting.forecasts) == {None}
    assert waiting.healths[-1].status == Status.WAITING
    assert "estimator.fixed_position_m" in waiting.warnings[0]

    placed = run(events, fixed_position_m=[1.0, 2.0, 30.0])
    assert placed.forecasts[-1].position_m.tolist() == [1.0, 2.0, 30.0]
    assert placed.warnings == []


def test_forecasts_repeat_exactly_and_use_no_later_sample():
    events = arrivals(samples(gusty(4), 3.0))
    whole, cut = run(events), run(events[:200])
    for one, other in zip(whole.forecasts, cut.forecasts, strict=False):
        assert np.array_equal(one.rotation, other.rotation)
        assert np.array_equal(one.covariance_rad2, other.covariance_rad2)


def test_the_mode_changes_in_flight():
    estimator, misses_deg = estimator_with(), {}
    stream = iter(samples(seconds=6.0))
    for mode in ("predict", "window", "predict"):
        estimator.reconfigure(Config().changed({"estimator.mode": mode}).estimator)
        for _, sample in zip(range(200), stream, strict=False):
            estimator.add(sample, sample.stamp_s)
        mean = Rotation.from_matrix(estimator.forecast(sample.stamp_s, 0.02, 0.02).rotation)
        misses_deg[mode] = np.degrees(
            (mean.inv() * sway(sample.stamp_s - START_S + 0.03)).magnitude()
        )
    assert misses_deg["predict"] < 0.1
    assert misses_deg["window"] > 1.0
