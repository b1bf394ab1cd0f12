"""Writes ROS 2 bags without ROS: a flight's samples, and our own messages."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

import numpy as np
from rosbags.interfaces import Connection, Nodetype
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from rife_ros.model.motion import Sample
from rife_ros.model.readings import ABSENT, sec_and_nanosec, velocity_body_m_s
from rife_ros.support.errors import InputError

_STORAGES = {"mcap": StoragePlugin.MCAP, "sqlite3": StoragePlugin.SQLITE3}
_BAG_VERSION: Final = 8  # the newest that Humble and Jazzy both play


class BagWriter:
    """Use as a context manager. `path` is the bag's folder, and must not exist yet."""

    def __init__(self, path: Path | str, storage: str = "mcap") -> None:
        self._writer = Writer(path, version=_BAG_VERSION, storage_plugin=_STORAGES[storage])
        self._store = get_typestore(Stores.ROS2_JAZZY)
        self._connections: dict[str, Connection] = {}

    def __enter__(self) -> "BagWriter":
        self._writer.open()
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close()

    def add(self, topic: str, kind: str, time_s: float, /, **fields: Any) -> None:
        """One message of a type such as rife_ros/msg/PhaseCommand, recorded at `time_s`.

        A field that is a message is given as a mapping, or as its fields' values in order. Fields
        left out are zero, except that a header's stamp is `time_s`.
        """
        if kind not in self._store.types:
            self._store.register(_own_types())
        if topic not in self._connections:
            self._connections[topic] = self._writer.add_connection(
                topic, kind, typestore=self._store
            )
        fields["header"] = {"stamp": sec_and_nanosec(time_s), **fields.get("header", {})}
        data = self._store.serialize_cdr(self._message(kind, fields), kind)
        sec, nanosec = sec_and_nanosec(time_s)
        self._writer.write(self._connections[topic], sec * 10**9 + nanosec, data)

    def add_clock(self, time_s: float) -> None:
        self.add("/clock", "rosgraph_msgs/msg/Clock", time_s, clock=sec_and_nanosec(time_s))

    def add_sample(self, sample: Sample, topic: str = "", world_frame_id: str = "map") -> None:
        """As /imu or /odom, with what the sample lacks marked as absent."""
        attitude, rate = sample.quaternion_wxyz, sample.rate_body_rad_s
        xyzw = attitude and (*attitude[1:], attitude[0])
        if sample.source == "imu":
            self.add(
                topic or "/imu",
                "sensor_msgs/msg/Imu",
                sample.stamp_s,
                header={"frame_id": "base_link"},
                orientation=xyzw,
                orientation_covariance=_covariance(attitude),
                angular_velocity=rate,
                angular_velocity_covariance=_covariance(rate),
                linear_acceleration_covariance=_covariance(None),
            )
            return
        position, velocity_body = sample.position_m, velocity_body_m_s(sample)
        self.add(
            topic or "/odom",
            "nav_msgs/msg/Odometry",
            sample.stamp_s,
            header={"frame_id": world_frame_id},
            child_frame_id="base_link",
            pose=((position, xyzw), _covariance(position, attitude)),
            twist=((velocity_body, rate), _covariance(velocity_body, rate)),
        )

    def _message(self, kind: str, given: Any) -> Any:
        described = self._store.fielddefs[kind][1]
        if not isinstance(given, Mapping):
            given = dict(
                zip((name for name, _ in described), () if given is None else given, strict=False)
            )
        return self._store.types[kind](
            *(self._value(what, given.get(name)) for name, what in described)
        )

    def _value(self, what: Any, given: Any) -> Any:
        nodetype, detail = what
        if nodetype == Nodetype.NAME:
            return self._message(detail, given)
        if nodetype == Nodetype.BASE:
            return given if given is not None else "" if detail[0] == "string" else 0
        item, length = detail
        if given is None:
            given = [0] * length if nodetype == Nodetype.ARRAY else []
        if item[0] == Nodetype.BASE and item[1][0] != "string":
            return np.asarray(given, item[1][0]).ravel()
        return [self._value(item, value) for value in given]


def _covariance(*vectors: object) -> Any:
    """All zero, which means unknown, but for the mark of each vector that is absent."""
    return np.diag([x for vector in vectors for x in (ABSENT if vector is None else 0.0, 0.0, 0.0)])


def _own_types() -> dict[str, Any]:
    """From our .msg files, in the checkout or wherever pip or colcon put them."""
    package = Path(__file__).parents[1]
    prefixes = [sys.prefix, *os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)]
    folders = [package / "msg", package.parent / "msg"]
    for folder in folders + [Path(prefix, "share/rife_ros/msg") for prefix in prefixes]:
        if (folder / "PhaseCommand.msg").is_file():
            types: dict[str, Any] = {}
            for file in folder.glob("*.msg"):
                types |= get_types_from_msg(file.read_text("utf-8"), f"rife_ros/msg/{file.stem}")
            return types
    raise InputError("this install lacks the message definitions; install rife_ros with ROS 2")
