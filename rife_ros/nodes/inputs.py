"""The controller's two sensor topics: subscribes to them, and explains their silence."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import Imu

from rife_ros.model import readings
from rife_ros.model.motion import Sample
from rife_ros.nodes.base import RifeNode
from rife_ros.nodes.silence import Silence
from rife_ros.support.errors import InputError

_VERSION = re.compile(r"_v\d+$")


@dataclass
class _Input:
    kind: Any
    convert: Callable[[Any], Sample]
    silence: Silence
    topics: list[str] = field(default_factory=list)  # full names; PX4's may be several


class Inputs:
    """Hands each message to `on_sample`, in ENU and FLU, whatever the autopilot."""

    def __init__(self, node: RifeNode, on_sample: Callable[[Sample], None]) -> None:
        self._node = node
        self._on_sample = on_sample
        self._inputs: list[_Input] = []
        ros = node.config.ros
        if not (ros.imu_topic or ros.odom_topic):
            raise InputError("ros.imu_topic and ros.odom_topic are both empty; name at least one")
        if ros.input == "px4":
            self._add_px4()
        else:
            self._add("imu_topic", Imu, lambda m: readings.imu_sample(m, node.config.ros))
            self._add(
                "odom_topic", Odometry, lambda m: readings.odometry_sample(m, node.config.ros)
            )

    def restart(self) -> None:
        for source in self._inputs:
            source.silence.heard()

    def hints(self) -> list[str]:
        """A warning for each topic that has been silent for 2 s."""
        return [hint for source in self._inputs if (hint := source.silence.hint())]

    def _add(self, key: str, kind: Any, convert: Callable[[Any], Sample], suffix: str = "") -> None:
        topic = getattr(self._node.config.ros, key)
        if not topic:
            return
        cure = f"set ros.{key}" + (', to "" if there is none' if key == "imu_topic" else "")
        topic += "" if _VERSION.search(topic) else suffix
        source = _Input(kind, convert, Silence(self._node, kind, topic, cure))
        self._inputs.append(source)
        self._listen(source, topic)

    def _listen(self, source: _Input, topic: str) -> None:
        def take(message: Any) -> None:
            source.silence.heard()
            self._on_sample(source.convert(message))

        source.topics.append(self._node.subscribe(source.kind, topic, take).topic_name)

    def _add_px4(self) -> None:
        try:
            from px4_msgs.msg import VehicleAttitude, VehicleOdometry
        except ImportError as error:
            raise InputError(
                "ros.input is px4, but px4_msgs is missing; build the branch of PX4/px4_msgs that"
                " matches the firmware in your workspace, and source it"
            ) from error
        if "pose_frame" not in VehicleOdometry.get_fields_and_field_types():
            raise InputError("this px4_msgs is older than PX4 1.14; update it, or use MAVROS")
        for key, kind, convert in (
            ("imu_topic", VehicleAttitude, readings.px4_attitude_sample),
            ("odom_topic", VehicleOdometry, self._px4_odometry),
        ):
            version = getattr(kind, "MESSAGE_VERSION", 0)
            self._add(key, kind, convert, f"_v{version}" if version else "")
        self._node.every(0.5, self._follow_px4_versions, steady=True)

    def _px4_odometry(self, message: Any) -> Sample:
        if message.pose_frame != readings.PX4_NED:
            self._node.complain(
                "pose frame",
                "PX4's pose_frame is not NED, so it does not know north; give it a heading source,"
                " or give all places with y along PX4's own x axis",
            )
        return readings.px4_odometry_sample(message)

    def _follow_px4_versions(self) -> None:
        """PX4 adds _vN to a topic with each version of its message. Take the one that is there."""
        for source in self._inputs:
            if any(map(self._node.count_publishers, source.topics)):
                continue
            stem = _VERSION.sub("", source.topics[0])
            for topic in source.silence.published_topics():
                if _VERSION.sub("", topic) == stem:
                    self._node.get_logger().warning(
                        f"using {topic}, as nothing publishes {source.topics[0]};"
                        " check that px4_msgs matches the firmware"
                    )
                    self._listen(source, topic)
                    break
