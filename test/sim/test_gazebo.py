"""Flights in a real Gazebo Classic 11; scripts/install_gazebo provides one."""

import json
import os
import signal
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers.board import eventually
from helpers.demo import COMMAND, descendant, descendants, interfaces, is_alive
from helpers.physics import true_snr_db
from rife_ros.config import Config
from rife_ros.control import Controller
from rife_ros.flights import Flight
from rife_ros.sim import simulate
from rife_ros.sim.gazebo.drone import GazeboDrone
from rife_ros.solvers import BeamTracker

pytestmark = [pytest.mark.gazebo, pytest.mark.timeout(600)]

CALM = {"simulator.gust_intensity": 0, "simulator.sensor_noise": 0}


def fly_in_gazebo(config, seconds):
    with GazeboDrone(config) as drone:
        return simulate(config.simulator, seconds, drone), drone.state


def attitudes(trajectory):
    return Rotation.from_quat(np.roll(trajectory.quaternions_wxyz, -1, axis=-1))


@pytest.mark.ros
def test_in_5_m_s_of_wind_the_nodes_hold_the_link_at_50_hz(tmp_path):
    command = [*COMMAND, "--gazebo", "--seconds", "15", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["settings"]["simulator.wind_m_s"] == 5
    assert all(1 < wobble_deg < 3 for wobble_deg in summary["attitude_std_deg"][:2])
    assert summary["rate_hz"] == pytest.approx(50, abs=0.25)
    others = {name: link["worst_user_snr_db"] for name, link in summary["comparisons"].items()}
    assert summary["worst_user_snr_db"]["p5"] >= others["genie"]["p5"] - 2
    assert summary["worst_user_snr_db"]["p5"] >= others["fixed_beam"]["p5"] + 6
    assert (tmp_path / "report.html").exists()


def test_in_forward_flight_the_link_is_lost_without_the_movement_correction():
    # Due east, nose first, in still air: only the lean of forward flight needs correcting.
    config = Config.from_parameters(
        {"simulator.path": "waypoints", "simulator.speed_m_s": 10, "simulator.wind_m_s": 0}
    )
    trajectory, _ = fly_in_gazebo(config, 8.0)
    cruising = trajectory.t_s > 5.0
    assert trajectory.velocities_world_m_s[cruising, 0] == pytest.approx(10, abs=0.5)

    controller, uncorrected = Controller(config), BeamTracker(config.solver)
    samples = Flight.from_arrays(*trajectory[:4]).samples()
    rotations, targets_m = attitudes(trajectory).as_matrix(), controller.scene.targets.positions_m
    sample, worst_db = next(samples), []
    for step in np.flatnonzero(cruising)[:-5:5]:
        now_s = trajectory.t_s[step]
        while sample.stamp_s <= now_s:
            controller.add_sample(sample, sample.stamp_s)
            sample = next(samples)
        ours = controller.update(now_s).pattern
        # The same position and jitter, in the formulas for a level drone.
        level = replace(controller.forecast, rotation=np.eye(3))
        patterns = ours, uncorrected.update(controller.scene, level, now_s)
        pose = trajectory.positions_m[step + 5], rotations[step + 5]
        worst_db.append(
            [true_snr_db(config, targets_m, *pose, p.reflection).min() for p in patterns]
        )
    with_it, without_it = np.transpose(worst_db)
    assert np.percentile(with_it, 5) > config.radio.required_snr_db + 5
    assert without_it.max() < config.radio.required_snr_db


def test_frames_and_forces_are_right_for_a_turned_drone_in_a_steady_wind():
    settings = {"simulator.wind_towards_deg": 90, "simulator.yaw_deg": 135, **CALM}
    trajectory, state = fly_in_gazebo(Config.from_parameters(settings), 3.0)
    attitude = attitudes(trajectory)[-1]
    lean_rad = np.arctan(0.3 * 1.3 * 5 / (1.6 * 9.80665))  # the panel's drag over the weight
    assert attitude.apply([0, 0, 1]) == pytest.approx(
        [0, -np.sin(lean_rad), np.cos(lean_rad)], abs=0.005
    )
    assert attitude.as_euler("ZYX", degrees=True)[0] == pytest.approx(135, abs=0.5)
    assert state.position_m == pytest.approx([25, 25, 50], abs=0.05)
    assert attitude.apply(state.specific_force_body_m_s2) == pytest.approx([0, 0, 9.8], abs=0.1)


@pytest.mark.ros
@pytest.mark.parametrize(
    ("victim", "message"),
    [("gzserver --verbose", "Gazebo ended unasked"), ("nodes.gazebo_pilot", "was killed")],
)
def test_gazebo_has_only_loopback_and_a_death_leaves_no_process(tmp_path, victim, message):
    command = [*COMMAND, "--gazebo", "--seconds", "600", "--out", tmp_path / "out"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        try:
            assert any("Flying" in line for line in demo.stderr)
            assert interfaces(descendant(demo.pid, "gzserver --verbose")) == ["lo"]
            started = descendants(demo.pid)
            os.kill(descendant(demo.pid, victim), signal.SIGKILL)
            (error,) = [line for line in demo.stderr if "Flying" not in line]
            assert message in error
            assert demo.wait() == 1
        finally:
            demo.kill()
    eventually(lambda: not any(map(is_alive, started)))
