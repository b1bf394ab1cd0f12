import numpy as np
import pytest

from helpers.physics import rpy_matrix, true_snr_db
from helpers.scenes import HOVER_M, hovering, steady_snr_db, team
from rife_ros.config import Config
from rife_ros.model.channel import Channel
from rife_ros.model.link import FLOOR_DB, exact_snr_db, precoder
from rife_ros.model.pattern import Pattern
from rife_ros.model.scene import Scene

ODD_PANEL = {
    "panel__rows": 5,
    "panel__columns": 7,
    "panel__pitch_m": [0.004, 0.006],
    "panel__mount_rpy_deg": [165, 10, 40],
    "panel__mount_xyz_m": [0.3, -0.2, -0.4],
}


def test_the_papers_scene_peaks_at_26_5_db():
    config = Config().with_targets({"centre": {"positions_m": [50, 20, 0]}})
    scene, pose = Scene.from_config(config), hovering()
    channel = Channel.from_forecast(scene, pose)
    pattern = Pattern.from_phases(channel.ramp_rad(channel.centre_slope_rad))
    assert steady_snr_db(config, scene, pose, pattern) == pytest.approx([26.5], abs=0.05)


def test_elements_are_in_reading_order_seen_from_the_face():
    _, scene = team(panel__rows=2, panel__columns=3, panel__pitch_m=[0.02, 0.01])
    positions_m = scene.panel.element_positions_m
    assert positions_m[[0, 1, 3]] == pytest.approx(
        np.array([[-0.02, 0.005, 0], [0, 0.005, 0], [-0.02, -0.005, 0]])
    )


@pytest.mark.parametrize("seed", range(4))
def test_snr_agrees_with_every_path_summed(seed):
    rng = np.random.default_rng(seed)
    config, scene = team(seed, **ODD_PANEL)
    positions_m = HOVER_M + rng.normal(0, 5, (3, 3))
    rotations = np.array([rpy_matrix(rng.uniform(-30, 30, 3) * [1, 1, 6]) for _ in range(3)])
    beams = rng.random((3, 35)) * np.exp(2j * np.pi * rng.random((3, 35)))
    expected = [
        true_snr_db(config, scene.targets.positions_m, *pose)
        for pose in zip(positions_m, rotations, beams, strict=True)
    ]
    found = exact_snr_db(scene, positions_m, rotations, beams)
    assert found == pytest.approx(np.array(expected), abs=0.05)


def test_a_large_job_in_pieces_keeps_its_order():
    config, scene = team(count=50, panel__rows=64, panel__columns=64)
    beam = np.exp(2j * np.pi * np.random.default_rng(0).random(4096))
    rotations = np.array([rpy_matrix([0, 0, yaw]) for yaw in (0, 40)])
    expected = [true_snr_db(config, scene.targets.positions_m, HOVER_M, r, beam) for r in rotations]
    found = exact_snr_db(scene, HOVER_M, rotations, beam)
    # As amplitudes, since in a null the smallest difference is many dB.
    assert 10 ** (found / 20) == pytest.approx(10 ** (np.array(expected) / 20), abs=0.05)


def test_the_element_pattern_takes_a_cosine_each_way_and_nothing_from_behind():
    points_m, beam = np.array([[50.0, 20, 0], [50, 20, 80]]), np.ones(100)
    plain, cosine = (
        exact_snr_db(team(panel__element_exponent=q)[1], HOVER_M, np.eye(3), beam, points_m)
        for q in (0, 2)
    )
    cosines = 40 / np.linalg.norm([25, 25, 40]) * 50 / np.linalg.norm([25, 5, 50])
    assert cosine[0] - plain[0] == pytest.approx(20 * np.log10(cosines))
    assert cosine[1] == FLOOR_DB


def test_the_precoder_adds_all_antennas_in_phase_at_the_panel():
    _, scene = team(base_station__array_axis=[1, 2, 0])
    weights = precoder(scene, np.array(HOVER_M), np.eye(3))
    step_m = scene.wavelength_m / 2 * np.array([1, 2, 0]) / np.sqrt(5)
    antennas_m = np.array([0, 0, 10]) + np.outer(np.arange(16) - 7.5, step_m)
    paths = np.exp(-2j * np.pi * np.linalg.norm(antennas_m - HOVER_M, axis=1) / scene.wavelength_m)
    power_w = 10**2.4 / 1000
    assert np.sum(np.abs(weights) ** 2) == pytest.approx(power_w)
    assert abs(paths @ weights) ** 2 == pytest.approx(16 * power_w, rel=1e-3)
