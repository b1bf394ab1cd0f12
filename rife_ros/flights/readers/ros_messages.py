"""ROS's standard messages that carry an attitude, and which topic is likeliest the drone's."""

import re
from array import array
from collections.abc import Callable
from typing import Any

import numpy as np

from rife_ros.config.ros import RosConfig
from rife_ros.flights.readers.topic import Topic, from_ned
from rife_ros.model.motion import Sample
from rife_ros.model.readings import imu_sample, odometry_sample, seconds, wxyz, xyz
from rife_ros.support.arrays import Reals


def _pose_sample(message: Any, _: RosConfig) -> Sample:
    if hasattr(message, "transform"):
        attitude, position = message.transform.rotation, message.transform.translation
    else:
        pose = getattr(message.pose, "pose", message.pose)
        attitude, position = pose.orientation, pose.position
    return Sample("odom", seconds(message.header.stamp), wxyz(attitude), None, xyz(position))


# The best source of attitudes comes first: MAVROS's odometry has an older one under a new stamp.
READINGS: dict[str, Callable[[Any, RosConfig], Sample]] = {
    "sensor_msgs/msg/Imu": imu_sample,
    "nav_msgs/msg/Odometry": odometry_sample,
    "geometry_msgs/msg/PoseStamped": _pose_sample,
    "geometry_msgs/msg/PoseWithCovarianceStamped": _pose_sample,
    "geometry_msgs/msg/TransformStamped": _pose_sample,
}
_COMMANDS = re.compile(r"fmu/in/|setpoint|goal|target|desired|reference|command|cmd|initialpose")
_USUAL = re.compile(r"(^|/)(imu|imu/data|odom|local_position/(odom|pose)|odometry/filtered)$")
_NO_VECTOR, _NO_QUATERNION = (np.nan,) * 3, (np.nan,) * 4


def is_measurement(topic_name: str) -> bool:
    """False for what, by its name, is sent to a drone."""
    return not _COMMANDS.search(topic_name.lower())


class SampleGatherer:
    """Keeps one topic's messages as the controller would read them."""

    def __init__(self, kind: str, frames: RosConfig) -> None:
        self._kind, self._frames = kind, frames
        self._read = READINGS[kind]
        self._numbers = array("d")

    def add(self, message: Any, arrival_s: float) -> None:
        sample = self._read(message, self._frames)
        row = (
            arrival_s,
            sample.stamp_s,
            *(sample.quaternion_wxyz or _NO_QUATERNION),
            *(sample.rate_body_rad_s or _NO_VECTOR),
        )
        self._numbers.extend(row)
        if self._read is not imu_sample:
            self._numbers.extend(sample.position_m or _NO_VECTOR)
            self._numbers.extend(sample.velocity_world_m_s or _NO_VECTOR)

    def topic(self, name: str) -> Topic:
        is_imu = self._read is imu_sample
        rows = np.frombuffer(self._numbers).reshape(-1, 9 if is_imu else 15)
        arrivals_s, stamps_s = rows[:, :2].T.copy()
        parts = {"attitude": rows[:, 2:6]}
        if rows[:, 6:9].any():  # a publisher that does not know them leaves zeros
            parts["rates"] = rows[:, 6:9]
        if not is_imu:
            parts["position"] = rows[:, 9:12]
            if _is_derivative(rows[:, 12:], parts["position"], stamps_s):
                parts["velocity"] = rows[:, 12:]
        if self._read is _pose_sample and self._frames.odom_axes == "ned_frd":
            parts = from_ned(parts)
        never_filled = not rows[:, 3:6].any()
        named = name.strip("/") == (
            self._frames.imu_topic if is_imu else self._frames.odom_topic
        ).strip("/")
        rank = (
            not is_measurement(name),
            never_filled,
            list(READINGS).index(self._kind),
            not named,
            not _USUAL.search(name),
        )
        return Topic(name, rank, stamps_s, parts, arrivals_s, from_autopilot=False)


def _is_derivative(velocities_m_s: Reals, positions_m: Reals, stamps_s: Reals) -> bool:
    """Many publishers leave the velocity zero, or give it in the wrong frame."""
    expected_m = velocities_m_s[1:] * np.diff(stamps_s)[:, None]
    agreement = np.nansum(np.diff(positions_m, axis=0) * expected_m)
    return bool(agreement > 0.8 * np.nansum(expected_m**2))
