import time

import numpy as np
import pytest

from helpers.ros import Network

# isort: split
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu

from rife_ros.config.simulator import SimulatorConfig
from rife_ros.model.readings import seconds, wxyz, xyz
from rife_ros.sim import simulate

pytestmark = pytest.mark.ros


def stamps_s(heard):
    return np.array([seconds(message.header.stamp) for message in heard])


def test_it_publishes_in_wall_time_and_the_velocity_pilot_steers_by_it():
    with Network() as ros:
        imus, odoms = ros.listen(Imu, "imu"), ros.listen(Odometry, "odom")
        commands = ros.listen(Twist, "cmd_vel")
        started_s = time.time()
        ros.start("simulator", {"simulator.wind_m_s": 0, "simulator.yaw_deg": 90})
        ros.start("velocity_pilot", {"simulator.position_m": [27.5, 25.0, 50.0]})
        ros.until(lambda: len(imus) > 100 and len(odoms) > 20 and commands)
    assert started_s < stamps_s(imus)[-1] < time.time()
    assert np.median(np.diff(stamps_s(imus))) == pytest.approx(1 / 250, abs=1e-5)
    assert np.median(np.diff(stamps_s(odoms))) == pytest.approx(1 / 50, abs=1e-5)
    force_m_s2 = np.mean([xyz(imu.linear_acceleration) for imu in imus], axis=0)
    assert force_m_s2 == pytest.approx([0, 0, 9.8], abs=0.3)
    # The drone faces north, so the pilot's goal in the east is to its right, as is its heading.
    assert xyz(commands[0].linear) == pytest.approx([0, -2.5, 0], abs=0.3)
    assert commands[0].angular.z < 0


def test_under_its_own_clock_the_truth_is_the_seeded_flight_and_the_sensors_are_near_it():
    with Network() as ros:
        truths, odoms = ros.listen(Odometry, "ground_truth"), ros.listen(Odometry, "odom")
        clocks = ros.listen(Clock, "/clock")
        ros.start("simulator", {"simulator.publish_clock": True, "simulator.seed": 3})
        ros.until(lambda: min(len(truths), len(odoms), len(clocks) / 5) > 20)
        stamp = truths[-1].header.stamp
        ros.until(lambda: stamp in [clock.clock for clock in clocks])
        (odom,) = ros.until(lambda: [odom for odom in odoms if odom.header.stamp == stamp])
    (truth,) = [truth for truth in truths if truth.header.stamp == stamp]
    flight = simulate(SimulatorConfig(seed=3), seconds(stamp) - 6.0)
    assert xyz(truth.pose.pose.position) == pytest.approx(flight.positions_m[-1])
    assert wxyz(truth.pose.pose.orientation) == pytest.approx(flight.quaternions_wxyz[-1])
    assert 0 < np.abs(xyz(odom.pose.pose.position) - flight.positions_m[-1]).max() < 0.3
