"""Broken fields, sign flips, resets and readings that contradict each other."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers.sensors import (
    HOVER_M,
    START_S,
    altered,
    arrivals,
    euler,
    level,
    merged,
    run,
    samples,
    sway,
    wave,
)
from rife_ros.estimation import Status

NAN, INF = float("nan"), float("inf")
IDENTITY = (1.0, 0.0, 0.0, 0.0)
both_modes = pytest.mark.parametrize("mode", ["predict", "window"])


def times(field, factor):
    return lambda sample: {field: tuple(np.multiply(getattr(sample, field), factor).tolist())}


def turned_in_yaw(degrees, attitude=sway):
    return lambda t: euler(0, 0, degrees) * attitude(t)


def assert_same_forecasts(one, other, turn=np.eye(3)):  # noqa: B008
    for a, b in zip(one.forecasts, other.forecasts, strict=True):
        assert np.allclose(turn @ a.rotation, b.rotation, atol=1e-6)
        assert np.allclose(a.covariance_rad2, b.covariance_rad2, rtol=1e-3, atol=1e-9)


@both_modes
@pytest.mark.parametrize("fields", ["qwp", "qp"])
def test_sign_flips_and_the_wrap_of_yaw_change_nothing(mode, fields):
    plain = run(arrivals(samples(seconds=2.0, fields=fields)), mode=mode)
    events = arrivals(samples(turned_in_yaw(140), 2.0, fields=fields))  # about 180°
    flipped = run(altered(events, times("quaternion_wxyz", -1), every=2), mode=mode)
    assert_same_forecasts(plain, flipped, euler(0, 0, 140).as_matrix())
    assert flipped.faults == {}


def test_a_quaternion_of_the_wrong_length_is_rescaled():
    events = arrivals(samples(seconds=2.0))
    result = run(altered(events, times("quaternion_wxyz", 1.7), every=3))
    assert_same_forecasts(run(events), result)
    assert "unit length" in result.warnings[0]


@pytest.mark.parametrize(
    ("field", "value", "fault"),
    [
        ("quaternion_wxyz", (NAN, 0.0, 0.0, 1.0), "broken attitude"),
        ("quaternion_wxyz", (0.0, 0.0, 0.0, 0.0), "broken attitude"),
        ("quaternion_wxyz", (1e308, -1e308, INF, 0.0), "broken attitude"),
        ("quaternion_wxyz", (0.5, -0.5, 0.5, 0.5), "attitude outlier"),
        ("quaternion_wxyz", IDENTITY, "frozen identity"),
        ("rate_body_rad_s", (0.0, NAN, 0.0), "broken rate"),
        ("rate_body_rad_s", (1e200, 0.0, 0.0), "broken rate"),
        ("rate_body_rad_s", (0.0, 0.0, 20.0), "broken rate"),
        ("position_m", (0.0, 0.0, -INF), "broken position"),
        ("position_m", (1e30, 0.0, 0.0), "broken position"),
        ("position_m", (0.0, 0.0, 0.0), "position outlier"),
        ("velocity_world_m_s", (NAN, NAN, NAN), "broken velocity"),
        ("velocity_world_m_s", (0.0, 1e6, 0.0), "broken velocity"),
    ],
)
def test_a_broken_field_is_dropped_and_counted(field, value, fault):
    events = altered(arrivals(samples(fields="qwpv")), lambda _: {field: value}, 1.0, 2.4, every=7)
    result = run(events)
    assert result.faults == {fault: 20}
    assert result.healths[-1].dropped == 20
    assert bool(result.warnings) == ("outlier" not in fault)
    assert result.miss_deg().max() < 0.2
    assert all(np.allclose(forecast.position_m, HOVER_M) for forecast in result.forecasts)


def test_a_warning_ends_after_its_cause():
    events = altered(arrivals(samples(seconds=7.0, hz=20)), times("position_m", NAN), 1.0, 1.1)
    result = run(events, hz=2.0)
    assert result.at(2.0)[1].warnings[0].startswith("odom: positions are NaN")
    assert result.healths[-1].warnings == ()


@both_modes
@pytest.mark.parametrize(
    ("degrees", "fields", "hz", "counted"),
    [
        (23, "qwp", 200, False),
        (23, "qp", 50, False),
        (23, "qwp", 10, False),
        (170, "qwp", 100, False),
        (3, "qwp", 200, False),
        (23, "qwp", 100, True),
        (0.8, "qp", 100, True),
    ],
)
def test_a_reset_is_followed_but_is_not_motion(mode, degrees, fields, hz, counted):
    after = turned_in_yaw(degrees)
    events = arrivals(
        samples(sway, 2.0, hz, fields=fields), samples(after, 3.0, hz, fields=fields, start_s=2.0)
    )
    if counted:  # and the counter wraps
        events = altered(events, lambda s: {"reset_counter": 255 if s.stamp_s < START_S + 2 else 0})
    result = run(events, mode=mode)
    calm = run(arrivals(samples(after, 3.0, hz, fields=fields)), mode=mode)
    assert result.faults["attitude reset"] == 1
    since_s = 2.0 if counted else 2.0 + 1 / hz
    margin_deg = max(0.1 * degrees, 0.3)
    assert np.all(result.miss_deg(after, since_s) < calm.miss_deg(after, since_s) + margin_deg)
    assert np.all(result.deviation_deg(after) < calm.deviation_deg(after) + margin_deg)


def test_a_reset_too_small_to_detect_is_not_extrapolated():
    after = turned_in_yaw(0.8)
    result = run(
        arrivals(samples(sway, 2.0, 200), samples(after, 3.0, 200, start_s=2.0)),
        hz=100.0,
        latency_s=0.1,
    )
    assert result.miss_deg(after, 2.0).max() < 1.0


@pytest.mark.parametrize(("jump_m", "counted"), [(30.0, False), (0.4, True)])
def test_a_jump_of_the_position_is_not_velocity(jump_m, counted):
    def track(t):
        return HOVER_M + np.outer(t, [2.0, 0.0, 0.0]) + np.outer(t > 1.99, [0.0, jump_m, 0.0])

    events = arrivals(samples(hz=50, position=track))
    if counted:
        events = altered(events, lambda s: {"reset_counter": int(s.stamp_s > START_S + 1.99)})
    result = run(events)
    positions_m = np.array([forecast.position_m for forecast in result.forecasts])
    late = result.times_s > 2.03
    assert np.allclose(positions_m[late], track(result.times_s + 0.045)[late], atol=0.01)
    assert result.faults["position reset"] == 1


def frozen_imu(start_s=0.0, end_s=INF, fields="qw"):
    events = arrivals(samples(sway, 5.0, source="imu", fields=fields))
    return altered(events, lambda _: {"quaternion_wxyz": IDENTITY}, start_s, end_s)


@pytest.mark.parametrize(
    "imu",
    [frozen_imu(), frozen_imu(fields="q"), frozen_imu(2.0, 4.0)],
    ids=["gyro", "bare", "later"],
)
def test_a_frozen_identity_gives_way_to_the_odometry(imu):
    result = run(merged(imu, arrivals(samples(sway, 5.0, 50))))
    assert result.miss_deg().max() < 0.3
    assert [warning[:41] for warning in result.warnings] == [
        "imu: the attitude is exactly the identity"
    ]


def test_a_frozen_identity_under_a_turning_gyro_is_never_aimed_with():
    result = run(frozen_imu(0.0, 3.0), fixed_position_m=HOVER_M)
    assert {result.at(time_s)[0] for time_s in (0.3, 1.0, 2.9)} == {None}
    assert any("no usable attitude" in warning for warning in result.warnings)
    assert result.miss_deg(start_s=4.0).max() < 0.2


def test_a_true_identity_is_believed_under_a_noisy_gyro():
    rng = np.random.default_rng(0)
    imu = arrivals(samples(level, 6.0, source="imu"))
    imu = altered(imu, lambda _: {"rate_body_rad_s": tuple(rng.normal(0.003, 0.01, 3))})
    result = run(merged(imu, arrivals(samples(level, 6.0, 20))))
    assert result.miss_deg(level).max() < 0.2
    assert result.faults == {}


def test_copies_of_a_slow_attitude_do_not_stop_the_gyro():
    stream = samples(hz=200)
    slow = {sample.stamp_s: stream[i - i % 20].quaternion_wxyz for i, sample in enumerate(stream)}
    result = run(altered(arrivals(stream), lambda s: {"quaternion_wxyz": slow[s.stamp_s]}))
    assert result.miss_deg(start_s=2.0).max() < 0.2


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (turned_in_yaw(30), "its yaw disagrees"),
        (lambda t: sway(t) * euler(180, 0, 0), "roll and pitch"),
    ],
)
def test_sources_that_disagree_are_reported_and_a_parameter_chooses(other, words):
    events = arrivals(samples(source="imu", fields="qw"), samples(other, hz=50))
    result = run(events)
    assert any(words in text and "estimator.attitude_source" in text for text in result.warnings)
    assert result.miss_deg().max() < 0.2

    for source, attitude in (("imu", sway), ("odom", other)):
        chosen = run(events, attitude_source=source, rate_source=source)
        assert chosen.miss_deg(attitude).max() < 0.2
        assert chosen.warnings == []


def in_world_frame(sample):
    attitude = Rotation.from_quat(np.roll(sample.quaternion_wxyz, -1))
    return {"rate_body_rad_s": tuple(attitude.apply(np.array(sample.rate_body_rad_s)))}


@pytest.mark.parametrize(
    "wrong",
    [
        times("rate_body_rad_s", [1, -1, -1]),
        times("rate_body_rad_s", 0),
        times("rate_body_rad_s", 57.3),
        in_world_frame,
    ],
    ids=["frd", "unfilled", "degrees", "world"],
)
def test_rates_that_the_attitude_contradicts_are_reported_and_ignored(wrong):
    def rocking(t):
        return euler(8 * wave(t, 0.7), 3 * wave(t, 0.5), 100 + 3 * wave(t, 0.4))

    events = altered(arrivals(samples(rocking, 4.0)), wrong)
    result = run(events)
    assert any("body rates do not match" in warning for warning in result.warnings)
    assert result.faults["rates disagree with attitude"] == 1
    assert result.miss_deg(rocking, 3.0).max() < 0.2

    without = run(events, rate_source="none")
    assert "rates disagree with attitude" not in without.faults
    assert without.miss_deg(rocking).max() < 0.2


def test_a_wrong_gyro_gives_way_to_the_other_even_under_a_slow_attitude():
    imu = altered(
        arrivals(samples(sway, 6.0, 100, "imu", "w")), times("rate_body_rad_s", [1, -1, -1])
    )
    odom = arrivals(
        samples(sway, 6.0, 50, fields="w"), samples(sway, 6.0, 5, fields="qp", start_s=0.01)
    )
    result = run(merged(imu, odom))
    assert [warning[:19] for warning in result.warnings] == ["imu: the body rates"]
    assert result.miss_deg(start_s=4.0).max() < 0.6


def test_a_velocity_in_the_wrong_frame_is_reported_and_ignored():
    def track(t):
        return HOVER_M + np.outer(t, [8.0, 0.0, 0.0])

    events = arrivals(samples(hz=20, fields="qwpv", position=track))
    result = run(altered(events, lambda _: {"velocity_world_m_s": (0.0, 8.0, 0.0)}))
    assert "twist's frame" in result.warnings[0]
    assert np.allclose(
        result.forecasts[-1].position_m, track(result.times_s + 0.045)[-1], atol=0.01
    )
    assert result.healths[-1].status == Status.TRACKING
