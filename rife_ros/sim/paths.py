"""Where the drone should be at each time."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from rife_ros.config.simulator import SimulatorConfig
from rife_ros.support.arrays import Reals

SETTLE_S = 6.0  # a route starts from rest this long before time 0, so that flights begin settled
_LEG_ACCELERATION_M_S2 = 2.5
_NO_MOTION = np.zeros(3)


@dataclass(frozen=True, slots=True)
class Setpoint:
    position_m: Reals  # (3,), in the world frame, as are the next two
    velocity_m_s: Reals
    acceleration_m_s2: Reals
    yaw_rad: float
    yaw_rate_rad_s: float = 0.0


def route(config: SimulatorConfig) -> Callable[[float], Setpoint]:
    """The setpoint as a function of time, from -SETTLE_S on."""
    if config.path == "circle":
        return partial(_circle, config)
    if config.path == "waypoints":
        return _Waypoints(config)
    still = Setpoint(
        np.array(config.position_m), _NO_MOTION, _NO_MOTION, math.radians(config.yaw_deg)
    )
    return lambda _time_s: still


def _circle(config: SimulatorConfig, time_s: float) -> Setpoint:
    """Anticlockwise. At time 0 the drone is due south of the centre, at full speed."""
    gain_m_s2 = config.speed_m_s / SETTLE_S if time_s < 0 else 0.0
    speed_m_s = config.speed_m_s + gain_m_s2 * time_s
    yaw_rad = (config.speed_m_s + speed_m_s) / 2 * time_s / config.radius_m
    forward = np.array([math.cos(yaw_rad), math.sin(yaw_rad), 0.0])
    inward = np.array([-forward[1], forward[0], 0.0])
    return Setpoint(
        position_m=config.position_m - config.radius_m * inward,
        velocity_m_s=speed_m_s * forward,
        acceleration_m_s2=gain_m_s2 * forward + speed_m_s**2 / config.radius_m * inward,
        yaw_rad=yaw_rad,
        yaw_rate_rad_s=speed_m_s / config.radius_m,
    )


class _Waypoints:
    """Straight legs from rest to rest, leaving the first waypoint at time 0."""

    def __init__(self, config: SimulatorConfig) -> None:
        points_m = np.reshape(config.waypoints_m, (-1, 3))
        legs_m = np.roll(points_m, -1, axis=0) - points_m
        lengths_m = np.linalg.norm(legs_m, axis=1)
        moves = lengths_m > 0
        self._from_m, self._lengths_m = points_m[moves], lengths_m[moves]
        self._directions = legs_m[moves] / self._lengths_m[:, None]
        reachable_m_s = np.sqrt(_LEG_ACCELERATION_M_S2 * self._lengths_m)
        self._top_m_s = np.minimum(config.speed_m_s, reachable_m_s)
        durations_s = self._lengths_m / self._top_m_s + self._top_m_s / _LEG_ACCELERATION_M_S2
        self._starts_s = [0.0, *np.cumsum(durations_s)]
        self._yaw_rad = math.radians(config.yaw_deg)

    def __call__(self, time_s: float) -> Setpoint:
        if time_s < 0:
            return Setpoint(self._from_m[0], _NO_MOTION, _NO_MOTION, self._yaw_rad)
        time_s %= self._starts_s[-1]
        leg = bisect_right(self._starts_s, time_s) - 1
        since_s, left_s = time_s - self._starts_s[leg], self._starts_s[leg + 1] - time_s
        top, gain = self._top_m_s[leg], _LEG_ACCELERATION_M_S2
        if since_s < top / gain:
            along = (gain * since_s**2 / 2, gain * since_s, gain)
        elif left_s < top / gain:
            along = (self._lengths_m[leg] - gain * left_s**2 / 2, gain * left_s, -gain)
        else:
            along = (top * (since_s - top / gain / 2), top, 0.0)
        offset_m, velocity, acceleration = np.outer(along, self._directions[leg])
        return Setpoint(self._from_m[leg] + offset_m, velocity, acceleration, self._yaw_rad)
