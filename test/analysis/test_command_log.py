import tracemalloc

import numpy as np
import pytest

from helpers.synthetic_flights import TEAM, random_log
from rife_ros.analysis.command_log import CommandRecorder
from rife_ros.model.pattern import Pattern
from rife_ros.model.scene import Scene
from rife_ros.support.errors import InputError


def test_a_command_is_in_force_from_its_effect_until_the_next():
    log, reflections = random_log(TEAM, [0.0, 1.0, 2.0, 3.0], latency_s=0.25)
    shown = log.reflection_at(np.array([99.0, 0.2, 0.25, 1.2, 2.3]))
    expected = [reflections[3], np.zeros(100), reflections[0], reflections[0], reflections[2]]
    np.testing.assert_allclose(shown, expected, atol=1e-5)


def test_numpy_reads_what_was_saved(tmp_path):
    log, reflections = random_log(TEAM, [0.0, 0.5, 1.0])
    log.save(tmp_path / "commands.npz")
    with np.load(tmp_path / "commands.npz") as saved:
        assert saved["issued_s"].tolist() == [0.0, 0.5, 1.0]
        assert saved["state"].shape == (3, 0)
        saved_reflections = saved["amplitude"] * np.exp(1j * saved["phase_rad"])
    np.testing.assert_allclose(saved_reflections, reflections, atol=1e-5)


def test_a_large_log_is_not_held_in_memory(tmp_path, monkeypatch):
    monkeypatch.setattr("rife_ros.analysis.row_store._IN_MEMORY_BYTES", 2**20)
    panel = Scene.from_config(TEAM.changed({"panel.rows": 64, "panel.columns": 64})).panel
    tracemalloc.start()
    recorder = CommandRecorder(panel)
    for count in range(2000):
        recorder.add(count, count, Pattern.from_phases(np.full(4096, count / 1000)))
    log = recorder.finish()
    log.save(tmp_path / "commands.npz")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 2000 * 4096 * 8 / 3
    with np.load(tmp_path / "commands.npz") as saved:
        np.testing.assert_allclose(saved["phase_rad"][:, -1], np.arange(2000) / 1000, rtol=1e-6)


def test_no_command_at_all_is_refused_with_the_cause():
    recorder = CommandRecorder(Scene.from_config(TEAM).panel)
    with pytest.raises(InputError, match=r"no command.*zero quaternion: 7"):
        recorder.finish({"zero quaternion": 7})
