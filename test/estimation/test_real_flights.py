"""The forecast on recorded flights, and the link that the Controller gets from it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from helpers.physics import true_snr_db
from helpers.sensors import START_S, arrivals, run
from rife_ros.config import load_config
from rife_ros.control import Controller
from rife_ros.model.motion import Sample

NAN = float("nan")
BREAKAGES = [
    {"quaternion_wxyz": (NAN, NAN, NAN, NAN)},
    {"quaternion_wxyz": (0.0, 0.0, 0.0, 0.0)},
    {"quaternion_wxyz": (1.0, 0.0, 0.0, 0.0)},
    {"quaternion_wxyz": (0.5, 0.5, -0.5, 0.5)},
    {"rate_body_rad_s": (NAN, 0.0, 1e30)},
    {"position_m": (float("inf"), 0.0, 0.0)},
    {"position_m": (0.0, 0.0, 0.0)},
    {"stamp_s": 0.0},
    {"stamp_s": 1.7e9},
]


def read_table(test_data, name):
    """Its rows, and the samples that they make."""
    table = np.loadtxt(test_data / "cases" / f"flight_{name}.csv", delimiter=",", skiprows=1)
    return table, [
        Sample("odom", START_S + t, (qw, qx, qy, qz), (wx, wy, wz), (x, y, z))
        for t, x, y, z, qx, qy, qz, qw, wx, wy, wz in table.tolist()
    ]


@pytest.mark.parametrize(("name", "gain"), [("hover", 4.0), ("waypoints", 1.25)])
def test_a_slow_panel_gets_a_better_forecast_than_a_constant_rate(test_data, name, gain):
    table, stream = read_table(test_data, name)
    truth = Slerp(table[:, 0], Rotation.from_quat(table[:, 4:8]))
    result = run(arrivals(stream), seconds=29.7, hz=10.0, latency_s=0.05)

    now, later = Rotation.from_quat(table[:-20, 4:8]), Rotation.from_quat(table[20:, 4:8])
    carried = now * Rotation.from_rotvec(0.1 * table[:-20, 8:])
    plain_deg = np.degrees((carried.inv() * later).magnitude())
    shares = [50, 95]
    assert np.all(
        gain * np.percentile(result.miss_deg(truth), shares) < np.percentile(plain_deg, shares)
    )
    assert 0.93 < result.share_inside(truth) < 0.97
    assert (result.faults, result.warnings) == ({}, [])


def worst_user_p5_db(config, table, events):
    controller = Controller(config)
    targets_m = config.targets["team"].positions_m
    worst_db = []
    for row, (arrival_s, sample) in enumerate(events):
        controller.add_sample(sample, arrival_s)
        if row % 4 == 0 and (command := controller.update(arrival_s)) and row >= 200:
            pose = table[row + 4]  # in the middle of the command's interval
            rotation = Rotation.from_quat(pose[4:8]).as_matrix()
            reflection = command.pattern.reflection
            worst_db.append(true_snr_db(config, targets_m, pose[1:4], rotation, reflection).min())
    assert len(worst_db) == (len(events) - 200) // 4
    return np.percentile(worst_db, 5)


def test_sign_flips_and_broken_samples_cost_under_half_a_decibel(test_data):
    config = load_config(test_data / "cases" / "flight_team.yaml")
    table, stream = read_table(test_data, "waypoints")
    clean = arrivals(stream[:1600])  # 8 s, with the first manoeuvre
    rng = np.random.default_rng(0)

    def spoilt(sample):
        if rng.random() < 0.5:
            sample = replace(sample, quaternion_wxyz=tuple(-q for q in sample.quaternion_wxyz))
        return replace(sample, **rng.choice(BREAKAGES)) if rng.random() < 0.05 else sample

    broken = [(arrival_s, spoilt(sample)) for arrival_s, sample in clean]
    assert worst_user_p5_db(config, table, broken) > worst_user_p5_db(config, table, clean) - 0.5


@pytest.mark.extras
def test_a_sound_log_draws_no_warning(test_data):
    """Its odometry carries 10 Hz snapshots of a vibrating gyro, which sum to nonsense."""
    from rife_ros.flights import read_flight

    flight = read_flight(test_data / "flights" / "px4_hover.ulg").cut(0.0, 15.0)
    stream = [replace(s, stamp_s=s.stamp_s + START_S) for s in flight.samples()]
    result = run(arrivals(stream), hz=2.0)
    assert (result.faults, result.warnings) == ({}, [])
