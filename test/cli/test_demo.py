import json
import os
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from helpers.demo import COMMAND, descendant, descendants, interfaces, is_alive
from rife_ros.cli.main import main

SCENE = """
/**:
  ros__parameters:
    targets: {"team <b> é": {kind: points, positions_m: [45.0, 18.0, 0.0, 54.0, 22.0, 0.0]}}
    ros: {imu_topic: mavros/imu/data, autostart: false}
"""


@contextmanager
def long_demo(folder):
    """Yields once all nodes exist. On the way out, checks that nothing is left."""
    command = [*COMMAND, "--seconds", "600", "--out", folder / "out"]
    environment = dict(os.environ, TMPDIR=str(folder))
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as demo:
        try:
            descendant(demo.pid, "link_monitor")
            nodes = descendants(demo.pid)
            yield demo
        finally:
            demo.kill()
    assert len(nodes) == 4
    assert not any(map(is_alive, nodes))
    assert not list(folder.iterdir())


@pytest.mark.ros
def test_the_applied_commands_hold_the_link_in_a_users_own_scene(tmp_path):
    (tmp_path / "scene.yaml").write_text(SCENE, encoding="utf-8")
    # Under its own clock the simulator waits for the nodes, so load cannot change the figures.
    options = ["--seconds", "2", "--config", "scene.yaml", "--set", "simulator.publish_clock=true"]
    done = subprocess.run([*COMMAND, *options], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    out = tmp_path / "out" / "demo"
    summary = json.loads((out / "summary.json").read_text())
    ours = summary["worst_user_snr_db"]
    others = {name: link["worst_user_snr_db"] for name, link in summary["comparisons"].items()}
    assert others["fixed_beam"]["p5"] + 6 < ours["p5"] > others["genie"]["p5"] - 2
    assert summary["demo"]["link_monitor_median_db"] == pytest.approx(ours["median"], abs=1)
    assert summary["rate_hz"] == pytest.approx(50, abs=1.5)
    assert summary["update_ms"]["median"] > 0
    assert summary["forecast"]["miss_deg"]["median"] < 1.5
    assert min(summary["attitude_std_deg"][:2]) > 0.2
    assert np.load(out / "commands.npz")["phase_rad"].shape == (summary["updates"], 100)
    assert f"{ours['p5']:.1f} dB" in done.stdout
    for name in ("coverage.png", "report.html"):
        assert (out / name).stat().st_size and name in done.stdout


@pytest.mark.ros
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl_c", "sigterm"])
def test_an_interruption_is_quiet_and_leaves_nothing(tmp_path, number):
    with long_demo(tmp_path) as demo:
        driver = descendant(demo.pid, "nodes.driver")
        assert b"DISCOVERY_RANGE=LOCALHOST" in Path(f"/proc/{driver}/environ").read_bytes()
        if subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode == 0:
            assert Path(f"/proc/{driver}/ns/net").resolve().name != network_of_this_process()
            assert interfaces(driver) == ["lo"]
        demo.send_signal(number)
        assert demo.communicate()[1].count("\n") == 1  # that it starts the nodes
        assert demo.returncode == 128 + number


def network_of_this_process():
    return Path("/proc/self/ns/net").resolve().name


@pytest.mark.ros
def test_a_node_that_dies_gives_one_message_and_leaves_nothing(tmp_path):
    with long_demo(tmp_path) as demo:
        os.kill(descendant(demo.pid, "nodes.controller"), signal.SIGKILL)
        lines = demo.communicate()[1].splitlines()
        assert lines[1:] == ["rife: error: the controller node was killed (Killed)"]
        assert demo.returncode == 1


@pytest.mark.parametrize(
    ("options", "named"),
    [
        (["--seconds", "0.5"], "--seconds must be from 2"),
        (["--set", "simulator.wind=3"], "simulator.wind_m_s"),
        (["--set", "base_station.position_lla=[48, 11, 500]"], "origin.position_lla"),
        (["--gazebo"], "scripts/install_gazebo"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(tmp_path, monkeypatch, capsys, options, named):
    monkeypatch.setenv("RIFE_GAZEBO_ROOT", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["demo", "--out", str(tmp_path / "out"), *options]) == 2
    assert named in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
