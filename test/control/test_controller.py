import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers.physics import true_snr_db
from helpers.scenes import HOVER_M, shaken_figures, team
from rife_ros.control import Controller
from rife_ros.model.motion import Sample
from rife_ros.support.errors import InputError

ROLL_RAD_S = 0.5


def attitude(time_s):
    return Rotation.from_rotvec([ROLL_RAD_S * (time_s - 1.0), 0, 0])


def fly(controller, latency_s=None):
    """A second of steady roll. With `latency_s`, a driver reports each command."""
    commands = []
    for step in range(201):
        now_s = step / 200
        x, y, z, w = attitude(now_s).as_quat().tolist()
        sample = Sample("odom", now_s, (w, x, y, z), (ROLL_RAD_S, 0.0, 0.0), HOVER_M)
        controller.add_sample(sample, now_s)
        if step and step % 4 == 0:
            commands.append(controller.update(now_s))
            if latency_s:
                controller.report_applied(now_s, now_s + latency_s)
    return commands


def test_there_is_no_command_without_a_pose():
    controller = Controller(team()[0])
    assert controller.update(0.0) is None
    assert controller.link_estimate() is None


def test_the_same_input_gives_the_same_numbered_commands():
    one, other = (fly(Controller(team()[0])) for _ in range(2))
    assert [command.sequence for command in one] == list(range(50))
    for first, second in zip(one, other, strict=True):
        assert np.array_equal(first.pattern.phase_rad, second.pattern.phase_rad)


def test_a_reported_latency_replaces_the_configured_one():
    config, scene = team(count=1, radius_m=0)
    rotation = attitude(1.0 + 0.15 + 0.01).as_matrix()
    unaware_db, aware_db = (
        true_snr_db(config, scene.targets.positions_m, HOVER_M, rotation, last.pattern.reflection)
        for last in (fly(Controller(config), latency_s)[-1] for latency_s in (None, 0.15))
    )
    assert aware_db > 26
    assert unaware_db < aware_db - 3


def test_the_link_estimate_is_the_mean_snr_under_the_forecast():
    config, scene = team(estimator__floor_deg=[2, 2, 2])
    controller = Controller(config)
    pattern = fly(controller)[-1].pattern
    expected_db = shaken_figures(config, scene, controller.forecast, pattern, 2000)[0]
    estimate = controller.link_estimate()
    assert estimate.worst_snr_db == pytest.approx(expected_db, abs=0.15)
    assert 2**estimate.multicast_rate_bit_s_hz == pytest.approx(
        1 + 10 ** (estimate.worst_snr_db / 10)
    )


def test_a_refused_change_leaves_everything_as_it_was():
    config, _ = team()
    controller = Controller(config)
    scene = controller.scene
    line = {"kind": "polygon", "vertices_m": [0, 0, 0, 1, 1, 0, 2, 2, 0]}
    with pytest.raises(InputError):
        controller.reconfigure(config.with_targets({"line": line}))
    assert controller.config is config
    assert controller.scene is scene
