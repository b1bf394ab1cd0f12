"""The parameter file reaches the readers, whichever command reads the recording."""

import numpy as np
import pytest

from helpers.physics import true_snr_db
from helpers.scenes import HOVER_M
from rife_ros.cli.main import main
from rife_ros.config import Config
from rife_ros.flights.bag_writer import BagWriter
from rife_ros.model.motion import Sample

DRONE = """
/**:
  ros__parameters:
    ros: {imu_axes: ned_frd}
    estimator: {fixed_position_m: [25.0, 25.0, 50.0]}
    targets: {one: {positions_m: [50.0, 20.0, 0.0]}}
"""
FACING_NORTH = [[0, -1, 0], [1, 0, 0], [0, 0, 1]]


@pytest.fixture
def ned_recording(tmp_path):
    (tmp_path / "drone.yaml").write_text(DRONE)
    with BagWriter(tmp_path / "bag", "mcap") as bag:
        for step in range(150):
            bag.add_sample(Sample("imu", 1 + step / 100, (1.0, 0.0, 0.0, 1e-4), (0.0, 0.0, 0.0)))
    return [str(tmp_path / "bag"), "--config", str(tmp_path / "drone.yaml")]


def test_replay_aims_in_the_files_frames_from_its_fixed_position(tmp_path, ned_recording):
    assert main(["replay", *ned_recording, "--quick", "--out", str(tmp_path / "out")]) == 0
    beam = np.exp(1j * np.load(tmp_path / "out" / "commands.npz")["phase_rad"][-1])
    assert true_snr_db(Config(), [50, 20, 0], HOVER_M, FACING_NORTH, beam) > 26


def test_convert_reads_the_same(tmp_path, ned_recording):
    assert main(["convert", *ned_recording, str(tmp_path / "table.csv")]) == 0
    row = np.genfromtxt(tmp_path / "table.csv", delimiter=",", names=True)[0]
    assert (row["z"], row["qz"] * row["qw"]) == pytest.approx((50, 0.5), abs=1e-3)
