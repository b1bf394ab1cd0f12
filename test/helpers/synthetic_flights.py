"""A wobbling drone whose pose is a formula, so that tests know the truth at any instant."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from rife_ros.analysis.command_log import CommandRecorder
from rife_ros.config import Config
from rife_ros.flights import Flight
from rife_ros.model.pattern import Pattern
from rife_ros.model.scene import Scene

TEAM_M = [45.0, 18.0, 0.0, 58.0, 25.0, 0.0, 40.0, 30.0, 0.0]
TEAM = Config().with_targets({"team": {"positions_m": TEAM_M}})


@dataclass(frozen=True)
class Wobble:
    amplitude_deg: float = 4.0
    heading_deg: float = 70.0
    position_m: tuple = (25.0, 25.0, 50.0)

    def attitude(self, times_s):
        swing_deg = self.amplitude_deg * np.sin(np.outer(times_s, [1.9, 3.1, 4.3]))
        return Rotation.from_euler("ZYX", np.add(swing_deg, [self.heading_deg, 0, 0]), degrees=True)

    def positions_m(self, times_s):
        return self.position_m + 0.3 * np.sin(np.outer(times_s, [0.5, 0.7, 0.3]))

    def table(self, seconds, rate_hz=200):
        """The columns of a flight table."""
        t_s = np.arange(round(seconds * rate_hz) + 1) / rate_hz
        turn = self.attitude(t_s - 1e-4).inv() * self.attitude(t_s + 1e-4)
        pose = [self.positions_m(t_s), self.attitude(t_s).as_quat()]
        return np.column_stack([t_s, *pose, turn.as_rotvec() / 2e-4])

    def flight(self, seconds, name="wobble"):
        return flight_of(self.table(seconds), name)

    def save(self, path, seconds):
        header = "t,x,y,z,qx,qy,qz,qw,wx,wy,wz"
        np.savetxt(path, self.table(seconds), "%.9f", ",", header=header, comments="")
        return path


def flight_of(table, name="wobble"):
    t_s, positions_m, xyzw, rates = np.split(table, [1, 4, 8], axis=1)
    return Flight.from_arrays(t_s[:, 0], np.roll(xyzw, 1, axis=1), positions_m, rates, name)


def random_log(config, issued_s, latency_s=0.01, forecast=None):
    """A log of random patterns, and those patterns' reflections (T, N)."""
    panel = Scene.from_config(config).panel
    phases_rad = np.random.default_rng(0).uniform(-3, 3, (len(issued_s), panel.elements))
    recorder = CommandRecorder(panel)
    for time_s, phase_rad in zip(issued_s, phases_rad, strict=True):
        recorder.add(time_s, time_s + latency_s, Pattern.from_phases(phase_rad), 1.0, forecast)
    return recorder.finish(), np.exp(1j * phases_rad)
