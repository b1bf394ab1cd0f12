import numpy as np
import pytest
from matplotlib.image import imread

from helpers.physics import rpy_matrix, true_snr_db
from helpers.synthetic_flights import TEAM
from rife_ros.analysis.plots import save_beam_picture
from rife_ros.analysis.plots.flight import TIME_BINS, envelope
from rife_ros.analysis.plots.ground import ground_coverage
from rife_ros.model.motion import PoseForecast
from rife_ros.model.pattern import Pattern
from rife_ros.model.scene import Scene
from rife_ros.support.errors import InputError

SCENE = Scene.from_config(TEAM)
POSE = PoseForecast.from_degrees([25, 25, 50], [5, -3, 40])
PATTERN = Pattern.from_phases(0.7 * np.arange(100))


def test_each_cell_of_the_map_holds_the_snr_at_its_place():
    track_m = POSE.position_m[None]
    coverage = ground_coverage(SCENE, track_m, POSE.rotation[None], PATTERN.reflection, track_m)
    north, east = np.unravel_index(coverage.snr_db.argmax(), coverage.snr_db.shape)
    place_m = [coverage.east_m[east], coverage.north_m[north], 0.0]
    snr_db = true_snr_db(TEAM, place_m, [25, 25, 50], rpy_matrix([5, -3, 40]), PATTERN.reflection)
    assert coverage.snr_db.max() == pytest.approx(snr_db[0], abs=0.01)
    assert coverage.east_m[0] < 0 < 58 < coverage.east_m[-1]


def test_a_beam_picture_is_written_and_an_unknown_format_refused(tmp_path):
    save_beam_picture(tmp_path / "beam.png", SCENE, POSE, PATTERN)
    assert imread(tmp_path / "beam.png")[..., :3].std() > 0.2
    with pytest.raises(InputError, match=r"\.png"):
        save_beam_picture(tmp_path / "scene.yaml", SCENE, POSE, PATTERN)
    assert [path.name for path in tmp_path.iterdir()] == ["beam.png"]


def test_thinning_keeps_the_briefest_fade_and_draws_nothing_across_a_gap():
    times_s = np.concatenate([np.arange(0, 100, 0.01), np.arange(150, 200, 0.01)])
    values = np.where(np.arange(len(times_s)) == 1234, -40.0, 10.0)
    middles_s, lowest, highest = envelope(times_s, values)
    assert len(middles_s) <= TIME_BINS
    assert middles_s[np.nanargmin(lowest)] == pytest.approx(12.34, abs=0.3)
    assert (np.nanmin(lowest), np.nanmin(highest)) == (-40.0, 10.0)
    assert middles_s[np.isnan(lowest)] == pytest.approx([150.0], abs=0.3)
