"""Closes the loop: physics, sensors, flight controller, and physics again."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple, Protocol

import numpy as np

from rife_ros.config.simulator import SimulatorConfig
from rife_ros.sim.airframe import STEP_S, DroneState
from rife_ros.sim.paths import SETTLE_S, route
from rife_ros.sim.pilot import Pilot
from rife_ros.sim.quadrotor import Quadrotor
from rife_ros.sim.sensors import Sensors
from rife_ros.support.arrays import Reals


class Physics(Protocol):
    """A drone that waits to be stepped: the built-in one, or Gazebo's."""

    state: DroneState

    def step(self, thrusts_n: Reals) -> None: ...


@dataclass(frozen=True, slots=True)
class Moment:
    step: int
    truth: DroneState
    measured: DroneState


class Trajectory(NamedTuple):
    """The true motion, at 250 Hz."""

    t_s: Reals  # (T,), from 0
    quaternions_wxyz: Reals  # (T, 4)
    positions_m: Reals  # (T, 3)
    rates_body_rad_s: Reals  # (T, 3)
    velocities_world_m_s: Reals  # (T, 3)


def fly(config: SimulatorConfig, physics: Physics) -> Iterator[Moment]:
    """One moment every STEP_S, without end. The first comes once the drone has settled."""
    sensors, pilot, setpoint_at = Sensors(config), Pilot(), route(config)
    for step in count(-round(SETTLE_S / STEP_S)):
        measured = sensors.measure(physics.state)
        if step >= 0:
            yield Moment(step, physics.state, measured)
        physics.step(pilot.thrusts_n(measured, setpoint_at(step * STEP_S)))


def simulate(config: SimulatorConfig, seconds: float, physics: Physics | None = None) -> Trajectory:
    """Fly for a time, as fast as the machine can. The same config gives the same flight."""
    moments = fly(config, physics or Quadrotor(config))
    states = [moment.truth for moment in islice(moments, round(seconds / STEP_S) + 1)]
    return Trajectory(
        t_s=STEP_S * np.arange(len(states)),
        quaternions_wxyz=np.array([state.quaternion_wxyz for state in states]),
        positions_m=np.array([state.position_m for state in states]),
        rates_body_rad_s=np.array([state.rate_body_rad_s for state in states]),
        velocities_world_m_s=np.array([state.velocity_world_m_s for state in states]),
    )
