import numpy as np
import pytest

from helpers.physics import rpy_matrix
from rife_ros.config.simulator import SimulatorConfig
from rife_ros.sim.guidance import Guidance


def flown(config, seconds):
    """A point that lags its body-frame velocity command by a third of a second, and drifts."""
    guidance, step_s = Guidance(config), 0.05
    position_m, velocity_m_s, yaw_rad = np.array([25.0, 25.0, 0.0]), np.zeros(3), 0.0
    for time_s in np.arange(0.0, seconds, step_s):
        rotation = rpy_matrix([0, 0, np.degrees(yaw_rad)])
        wanted_body_m_s, yaw_rate_rad_s = guidance.command(time_s, position_m, rotation)
        velocity_m_s += 3 * step_s * (rotation @ wanted_body_m_s + [0.4, 0, 0] - velocity_m_s)
        position_m += step_s * velocity_m_s
        yaw_rad += step_s * yaw_rate_rad_s
    return position_m, velocity_m_s, yaw_rad


def test_it_climbs_from_the_ground_to_the_hover_point():
    position_m, _, yaw_rad = flown(SimulatorConfig(yaw_deg=250.0), 25.0)
    assert position_m == pytest.approx([25, 25, 50], abs=0.5)
    assert np.degrees(yaw_rad) == pytest.approx(-110, abs=1)  # the short way round


def test_it_joins_a_circle_and_flies_it_nose_first():
    position_m, (east, north, _), yaw_rad = flown(SimulatorConfig(path="circle"), 40.0)
    assert np.linalg.norm(position_m - [25, 25, 50]) == pytest.approx(20, abs=0.6)
    assert [east, north] == pytest.approx([5 * np.cos(yaw_rad), 5 * np.sin(yaw_rad)], abs=0.3)
