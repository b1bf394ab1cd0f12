"""The bytes that a real PX4 sent, into a controller that has px4_msgs."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scipy.spatial.transform import Rotation

from helpers import px4_build
from helpers.drone import listen_to_commands
from helpers.ros import Network
from rife_ros.model.readings import xyz
from rife_ros.msg import AttitudeStats
from rife_ros.support.processes import node_command

pytestmark = pytest.mark.ros
CONTROLLER = node_command("controller", {}, Path(__file__).parents[2] / "config" / "px4.yaml")

# Publishes the recorded bytes as they are, with PX4's QoS. Its arguments: the bag, and a suffix.
AUTOPILOT = """
import sys, time, rife_ros.nodes, rclpy
from pathlib import Path
from px4_msgs.msg import VehicleAttitude, VehicleOdometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosbags.rosbag2 import Reader

rclpy.init()
node = rclpy.create_node("px4")
qos = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
kinds = {"/fmu/out/vehicle_attitude": VehicleAttitude, "/fmu/out/vehicle_odometry": VehicleOdometry}
out = {name: node.create_publisher(kind, name + sys.argv[2], qos) for name, kind in kinds.items()}
while not all(publisher.get_subscription_count() for publisher in out.values()):
    time.sleep(0.01)
with Reader(Path(sys.argv[1])) as bag:
    offset_ns = time.time_ns() - bag.start_time
    for connection, time_ns, data in bag.messages([c for c in bag.connections if c.topic in out]):
        time.sleep(max(time_ns + offset_ns - time.time_ns(), 0) / 1e9)
        out[connection.topic].publish(bytes(data))
"""


@pytest.mark.parametrize("suffix", ["", "_v2"])
def test_a_recorded_px4_is_understood(test_data, suffix):
    if not px4_build.prefix().exists():
        pytest.skip("needs the tests' px4_msgs: run test/helpers/px4_build.py")
    folder = test_data / "flights" / "px4_ground"
    with AnyReader([folder]) as bag:
        [odometry] = [one for one in bag.connections if one.topic == "/fmu/out/vehicle_odometry"]
        first = bag.deserialize(next(bag.messages([odometry]))[2], odometry.msgtype)
    heading, pitch, roll = Rotation.from_quat(np.roll(first.q, -1)).as_euler("ZYX", degrees=True)
    north, east, down = first.position

    with Network() as ros:
        stats, commands = ros.listen(AttitudeStats, "attitude_stats"), listen_to_commands(ros)
        environment = px4_build.with_px4_msgs(ros.environment)
        ros.run(CONTROLLER, environment)
        ros.run([sys.executable, "-c", AUTOPILOT, folder, suffix], environment)
        _, values = ros.health(
            "controller",
            lambda _, values: all(
                float(values[f"{name} rate (Hz)"]) > 60 for name in ("imu", "odom")
            ),
        )
        ros.more(commands)
        tracked = [one for one in stats if one.status == AttitudeStats.TRACKING]
    assert values["internal errors"] == "0"
    rpy_deg = np.degrees(np.median([xyz(one.mean_rpy_rad) for one in tracked], axis=0))
    assert rpy_deg == pytest.approx([roll, -pitch, 90 - heading], abs=0.2)
    assert xyz(tracked[-1].position_m) == pytest.approx([east, north, -down], abs=0.01)
    assert np.degrees(np.sqrt(tracked[-1].covariance_rad2[8])) >= 0.999  # the file's floor on yaw


@pytest.mark.skipif(
    "px4_msgs" in os.environ.get("AMENT_PREFIX_PATH", ""), reason="px4_msgs is installed"
)
def test_without_px4_msgs_it_says_what_to_install():
    with Network() as ros:
        controller = ros.run(CONTROLLER)
        assert controller.wait(60) == 2
        assert "px4_msgs is missing" in controller.output
