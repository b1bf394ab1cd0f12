"""Other people's recordings: the converted table against each format's own library."""

import numpy as np
import pytest
from pymavlink.DFReader import DFReader_binary
from pyulog import ULog
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from helpers.recordings import ENU_FROM_NED, FRD_FROM_FLU, errors_deg
from rife_ros.cli.main import main
from rife_ros.flights import read_flight
from rife_ros.support.errors import InputError


def from_ulog(path):
    data = ULog(str(path), ["vehicle_attitude"]).get_dataset("vehicle_attitude").data
    xyzw = np.column_stack([data[f"q[{i}]"] for i in (1, 2, 3, 0)])
    return data["timestamp_sample"] / 1e6, Rotation.from_quat(xyzw)


def from_dataflash(path):
    with DFReader_binary(str(path)) as log:
        found = iter(lambda: log.recv_match(type="ATT"), None)
        rows = np.array([(m.TimeMS / 1e3, m.Roll, m.Pitch, m.Yaw) for m in found])
    return rows[:, 0], Rotation.from_euler("xyz", rows[:, 1:], degrees=True)


def from_bag(topic, row_of):
    def read(path):
        with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as bag:
            found = bag.messages([c for c in bag.connections if c.topic == topic])
            rows = np.array([row_of(bag.deserialize(data, c.msgtype)) for c, _, data in found])
        return rows[:, 0], Rotation.from_quat(rows[:, 1:])

    return read


def stamped(message, q):
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9, q.x, q.y, q.z, q.w


PX4_BAG = from_bag(
    "/fmu/out/vehicle_attitude", lambda m: (m.timestamp_sample / 1e6, *np.roll(m.q, -1))
)
# How to read it directly, the flags that it needs, and a NED source's first compass heading.
RECORDINGS = {
    "px4_hover.ulg": (from_ulog, [], 92.0),
    "px4_waypoints.ulg": (from_ulog, [], 1.3),
    "ardupilot_outdoor.bin": (from_dataflash, [], -0.95),
    "px4_ground": (PX4_BAG, [], -0.4),
    "ardrone_imu.bag": (from_bag("/ardrone/imu", lambda m: stamped(m, m.orientation)), [], None),
    "turtlebot_odom": (
        from_bag("/turtle03/odom", lambda m: stamped(m, m.pose.pose.orientation)),
        ["--topic", "/turtle03/odom"],
        None,
    ),
}


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_table_holds_the_recorded_attitudes(test_data, tmp_path, name):
    read_directly, flags, heading_deg = RECORDINGS[name]
    path, out = test_data / "flights" / name, tmp_path / "flight.csv"
    assert main(["convert", str(path), str(out), *flags]) == 0
    table = np.genfromtxt(out, delimiter=",", names=True)
    position = () if name == "ardrone_imu.bag" else ("x", "y", "z")
    assert table.dtype.names == ("t", *position, "qx", "qy", "qz", "qw", "wx", "wy", "wz")
    t_s, expected = read_directly(path)
    np.testing.assert_allclose(table["t"], t_s - t_s[0], atol=2e-6)
    rotations = Rotation.from_quat(np.column_stack([table[f"q{a}"] for a in "xyzw"])).as_matrix()
    if heading_deg is not None:
        east, north, _ = rotations[0, :, 0]
        assert np.degrees(np.arctan2(east, north)) == pytest.approx(heading_deg, abs=0.1)
        expected = Rotation.from_matrix(ENU_FROM_NED @ expected.as_matrix() @ FRD_FROM_FLU)
    assert errors_deg(rotations, expected).max() < 1e-4


@pytest.mark.parametrize("name", RECORDINGS)
def test_each_replays(test_data, tmp_path, name):
    where = ["--place", "25", "25", "50", "--start", "4", "--end", "6", *RECORDINGS[name][1]]
    path = test_data / "flights" / name
    assert main(["replay", str(path), "--out", str(tmp_path), "--quick", *where]) == 0
    assert len(np.load(tmp_path / "commands.npz")["issued_s"]) > 90


@pytest.mark.parametrize(
    ("name", "on_ground_s", "airborne_s"),
    [
        ("px4_hover.ulg", [0, 2], (4, 39)),
        ("px4_waypoints.ulg", [0, 2, 60, 70], (4, 57)),
        ("ardupilot_outdoor.bin", [0, 30, 70, 238], (75, 214)),  # its flag says airborne from 66 s
    ],
)
def test_ground_time_is_found(test_data, name, on_ground_s, airborne_s):
    flight = read_flight(test_data / "flights" / name)
    assert not flight.airborne(on_ground_s).any()
    assert flight.scorable(np.arange(*airborne_s, 0.02)).all()


def test_two_robots_are_listed(test_data):
    with pytest.raises(InputError, match="--topic one of: /turtle01/odom, /turtle03/odom"):
        read_flight(test_data / "flights/turtlebot_odom")
