from itertools import islice

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from rife_ros.config import Config
from rife_ros.config.simulator import SimulatorConfig
from rife_ros.sim import simulate
from rife_ros.sim.flight import fly
from rife_ros.sim.quadrotor import Quadrotor
from rife_ros.support.errors import InputError

CALM = {"gust_intensity": 0.0, "sensor_noise": 0.0}
WEIGHT_N = 1.6 * 9.80665


def drag_n(airspeed_m_s):
    return 0.3 * airspeed_m_s + 0.015 * airspeed_m_s**2


def attitudes(quaternions_wxyz):
    return Rotation.from_quat(np.roll(quaternions_wxyz, -1, axis=-1))


def rpy_deg(flight):
    return attitudes(flight.quaternions_wxyz).as_euler("ZYX", degrees=True)[:, ::-1]


@pytest.fixture(scope="module")
def hover():
    return simulate(SimulatorConfig(), 15.0)


def test_by_default_it_wobbles_at_the_papers_point_as_real_drones_do(hover):
    assert np.diff(hover.t_s) == pytest.approx(1 / 250)
    assert np.abs(hover.positions_m - [25, 25, 50]).max() < 0.4
    roll, pitch, yaw = rpy_deg(hover).std(axis=0)
    assert 1 < roll < 3 and 1 < pitch < 3 and 0.1 < yaw < 1
    turns = attitudes(hover.quaternions_wxyz)
    turn_in_100_ms_deg = np.degrees((turns[:-25].inv() * turns[25:]).magnitude())
    assert 1 < np.sqrt(np.mean(turn_in_100_ms_deg**2)) < 2


def test_rates_and_velocities_are_the_derivatives_of_the_pose(hover):
    turns = attitudes(hover.quaternions_wxyz)
    rates = 125 * (turns[:-2].inv() * turns[2:]).as_rotvec()
    assert np.abs(rates - hover.rates_body_rad_s[1:-1]).max() < 0.005
    velocities = 125 * (hover.positions_m[2:] - hover.positions_m[:-2])
    assert np.abs(velocities - hover.velocities_world_m_s[1:-1]).max() < 0.001


def test_the_seed_alone_decides_the_flight(hover):
    again, other = (simulate(SimulatorConfig(seed=seed), 0.2) for seed in (0, 1))
    assert np.array_equal(again.quaternions_wxyz, hover.quaternions_wxyz[:51])
    assert np.abs(rpy_deg(other) - rpy_deg(again)).max() > 0.5


@pytest.mark.parametrize(("wind_m_s", "towards_deg", "yaw_deg"), [(5, 0, 0), (16, 120, -170)])
def test_it_leans_into_a_steady_wind_by_drag_over_weight(wind_m_s, towards_deg, yaw_deg):
    config = SimulatorConfig(
        wind_m_s=wind_m_s, wind_towards_deg=towards_deg, yaw_deg=yaw_deg, **CALM
    )
    flight = simulate(config, 3.0)
    downwind = np.array([np.cos(np.radians(towards_deg)), np.sin(np.radians(towards_deg)), 0])
    thrust = np.array([0, 0, WEIGHT_N]) - drag_n(wind_m_s) * downwind
    up = attitudes(flight.quaternions_wxyz[-1]).apply([0, 0, 1])
    assert up == pytest.approx(thrust / np.linalg.norm(thrust), abs=0.002)
    assert rpy_deg(flight)[-1, 2] == pytest.approx(yaw_deg, abs=0.1)
    assert flight.positions_m[-1] == pytest.approx([25, 25, 50], abs=0.02)


def test_on_a_circle_it_banks_by_the_centripetal_force_with_its_nose_ahead():
    config = SimulatorConfig(path="circle", speed_m_s=8.0, radius_m=25.0, wind_m_s=0.0, **CALM)
    flight = simulate(config, 4.0)
    assert np.linalg.norm(flight.positions_m[-1] - [25, 25, 50]) == pytest.approx(25, abs=0.7)
    east, north, _ = flight.velocities_world_m_s[-1]
    speed_m_s = np.hypot(east, north)
    assert speed_m_s == pytest.approx(8, abs=0.3)
    forward_n, inward_n = drag_n(speed_m_s), 1.6 * speed_m_s * 8 / 25
    bank_deg = np.degrees(np.arctan2(inward_n, np.hypot(WEIGHT_N, forward_n)))
    nose_down_deg = np.degrees(np.arctan2(forward_n, WEIGHT_N))
    track_deg = np.degrees(np.arctan2(north, east))
    assert rpy_deg(flight)[-1] == pytest.approx([-bank_deg, nose_down_deg, track_deg], abs=1.0)


def test_it_visits_each_waypoint_and_comes_back():
    points_m = np.array([[0, 0, 20], [12, 0, 20], [12, 0, 20], [12, 2, 22]], float)
    config = SimulatorConfig(path="waypoints", waypoints_m=tuple(points_m.ravel()), speed_m_s=4.0)
    flight = simulate(config, 12.0)
    distances_m = np.linalg.norm(flight.positions_m[250:, None] - points_m, axis=2)
    assert distances_m.min(axis=0).max() < 0.5
    assert np.argsort(distances_m.argmin(axis=0), kind="stable").tolist() == [1, 2, 3, 0]
    assert np.linalg.norm(flight.velocities_world_m_s, axis=1).max() == pytest.approx(4, abs=0.5)


def test_with_its_rotors_off_it_falls_until_drag_carries_its_weight():
    drone = Quadrotor(SimulatorConfig(wind_m_s=0.0))
    for _ in range(2500):
        drone.step(np.zeros(4))
    terminal_m_s = brentq(lambda speed: drag_n(speed) - WEIGHT_N, 0, 100)
    assert drone.state.velocity_world_m_s == pytest.approx([0, 0, -terminal_m_s], abs=0.1)
    assert drone.state.specific_force_body_m_s2 == pytest.approx([0, 0, 9.8], abs=0.1)


@pytest.mark.parametrize("scale", [0.0, 2.0])
def test_sensor_errors_scale_and_the_attitudes_error_drifts_slowly(scale):
    config = SimulatorConfig(sensor_noise=scale)
    moments = list(islice(fly(config, Quadrotor(config)), 1000))

    def both(name):
        return np.array([[getattr(m.truth, name), getattr(m.measured, name)] for m in moments])

    gyro_errors = np.diff(both("rate_body_rad_s"), axis=1)[:, 0]
    assert gyro_errors.std(axis=0) == pytest.approx(scale * np.array([0.01, 0.01, 0.005]), rel=0.1)
    true, measured = (attitudes(part) for part in both("quaternion_wxyz").swapaxes(0, 1))
    errors_deg = (true.inv() * measured).as_rotvec(degrees=True)
    assert 0.1 * scale <= np.abs(errors_deg).max() <= 1.5 * scale + 1e-9
    assert np.abs(np.diff(errors_deg, axis=0)).max() <= 0.05 * scale + 1e-9


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"path": "circle", "speed_m_s": 10, "radius_m": 10}, "radius_m must be at least 25"),
        ({"path": "circle", "speed_m_s": 12, "radius_m": 90}, "wind_m_s"),
        ({"path": "waypoints", "waypoints_m": [1, 2, 3, 1, 2, 3]}, "two different places"),
        ({"path": "waypoints", "waypoints_m": [1, 2, 3, 4, 5, 6, 7]}, "waypoints_m"),
    ],
)
def test_a_path_that_cannot_be_flown_is_refused(settings, named):
    with pytest.raises(InputError, match=named):
        Config.from_parameters({f"simulator.{key}": value for key, value in settings.items()})
