from types import SimpleNamespace as Message

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rife_ros.config.ros import RosConfig
from rife_ros.model import readings

NAN = float("nan")
# Nose to the east and 30° up. In NED that is yaw 90°, pitch 30°; in ENU, yaw 0°, pitch -30°.
NED = Rotation.from_euler("ZYX", [90, 30, 0], degrees=True)
ENU = Rotation.from_euler("ZYX", [0, -30, 0], degrees=True)
NOSE_ENU = [np.sqrt(3) / 2, 0.0, 0.5]


def wxyz(rotation):
    return tuple(np.roll(rotation.as_quat(), 1))


def assert_attitude(sample, rotation):
    assert abs(np.dot(sample.quaternion_wxyz, wxyz(rotation))) == pytest.approx(1, abs=1e-6)


def px4_odometry(**changes):
    fields = {
        "position": [1, 2, -3],
        "q": wxyz(NED),
        "velocity": [4, 5, -6],
        "angular_velocity": [0.1, 0.2, 0.3],
    }
    fields = {name: np.float32(changes.pop(name, value)) for name, value in fields.items()}
    plain = {"pose_frame": 1, "velocity_frame": 1, "timestamp_sample": 1_500_000, **changes}
    return Message(timestamp=2_000_000, reset_counter=7, **fields, **plain)


def test_px4_odometry_turns_both_frames():
    sample = readings.px4_odometry_sample(px4_odometry())
    assert_attitude(sample, ENU)
    assert (sample.position_m, sample.velocity_world_m_s) == ((2, 1, 3), (5, 4, 6))
    assert sample.rate_body_rad_s == pytest.approx((0.1, -0.2, -0.3))
    assert (sample.stamp_s, sample.reset_counter) == (1.5, 7)


def test_px4_body_velocity_points_where_the_nose_does():
    sample = readings.px4_odometry_sample(px4_odometry(velocity=[1, 0, 0], velocity_frame=3))
    assert sample.velocity_world_m_s == pytest.approx(NOSE_ENU, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "missing"),
    [
        ({"position": [NAN] * 3}, {"position_m"}),
        ({"velocity_frame": 2}, {"velocity_world_m_s"}),
        ({"q": [NAN] * 4, "velocity_frame": 3}, {"quaternion_wxyz", "velocity_world_m_s"}),
        ({"pose_frame": 0}, {"position_m", "quaternion_wxyz", "velocity_world_m_s"}),
        ({"pose_frame": 2, "velocity_frame": 2}, set()),
    ],
)
def test_px4_fields_that_are_unknown_or_in_no_known_frame_are_left_out(changes, missing):
    sample = readings.px4_odometry_sample(px4_odometry(**changes))
    assert {name for name in sample.__slots__ if getattr(sample, name) is None} == missing


def test_px4_attitude_falls_back_on_the_publication_stamp():
    message = Message(
        q=np.float32(wxyz(NED)), timestamp=2_000_000, timestamp_sample=0, quat_reset_counter=3
    )
    sample = readings.px4_attitude_sample(message)
    assert_attitude(sample, ENU)
    assert (sample.source, sample.stamp_s, sample.reset_counter) == ("imu", 2.0, 3)


def test_an_imu_in_ned():
    sample = readings.imu_in_our_frames(1.0, wxyz(NED), (1, 2, 3), RosConfig(imu_axes="ned_frd"))
    assert_attitude(sample, ENU)
    assert sample.rate_body_rad_s == (1, -2, -3)


def test_an_imu_whose_x_axis_points_to_the_left():
    mount = Rotation.from_euler("z", 90, degrees=True)
    frames = RosConfig(imu_mount_rpy_deg=(0.0, 0.0, 90.0))
    sample = readings.imu_in_our_frames(1.0, wxyz(ENU * mount), (1, 0, 0), frames)
    assert_attitude(sample, ENU)
    assert sample.rate_body_rad_s == pytest.approx((0, 1, 0))


@pytest.mark.parametrize(
    ("frames", "attitude", "twist"),
    [
        (RosConfig(), ENU, ((1, 0, 0), (1, 0, 0))),
        (RosConfig(odom_axes="ned_frd"), NED, ((1, 0, 0), (1, 0, 0))),
        (RosConfig(odom_velocity_frame="world", odom_rate_frame="world"), ENU, (NOSE_ENU,) * 2),
    ],
)
def test_flying_and_rolling_along_the_nose_in_each_kind_of_odometry(frames, attitude, twist):
    sample = readings.odometry_in_our_frames(1.0, (0, 0, 0), wxyz(attitude), *twist, frames)
    assert_attitude(sample, ENU)
    assert sample.velocity_world_m_s == pytest.approx(NOSE_ENU)
    assert sample.rate_body_rad_s == pytest.approx((1, 0, 0))


@pytest.mark.parametrize("attitude", [(0, 0, 0, 0), (NAN,) * 4, (1e200,) * 4])
def test_a_broken_attitude_is_passed_on_but_turns_no_velocity(attitude):
    sample = readings.odometry_in_our_frames(1.0, (1, 2, 3), attitude, (1, 0, 0), None, RosConfig())
    assert sample.quaternion_wxyz is attitude
    assert sample.velocity_world_m_s is None
