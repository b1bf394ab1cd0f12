"""The drone that both simulators fly: a 1.6 kg quadrotor with the panel slung below it."""

from dataclasses import dataclass

import numpy as np

from rife_ros.support.arrays import Reals

STEP_S = 0.004  # of the flight controller and the IMU
GRAVITY_M_S2 = 9.80665
UP = np.array([0.0, 0.0, 1.0])

MASS_KG = 1.6
INERTIA_KG_M2 = np.array([0.031, 0.031, 0.045])
MAX_THRUST_N = 13.5  # of one rotor
ROTORS_XY_M = 0.18 * np.array([[1, -1], [-1, 1], [1, 1], [-1, -1]])
ROTOR_SPINS = np.array([1, 1, -1, -1])  # 1: anticlockwise seen from above
_TORQUE_PER_THRUST_M = 0.033

# (4, 4): the rotors' thrusts to their sum and the torques about x, y and z.
WRENCH_FROM_THRUSTS = np.array(
    [np.ones(4), ROTORS_XY_M[:, 1], -ROTORS_XY_M[:, 0], -_TORQUE_PER_THRUST_M * ROTOR_SPINS]
)


@dataclass(frozen=True, slots=True)
class DroneState:
    position_m: Reals  # (3,)
    velocity_world_m_s: Reals  # (3,)
    quaternion_wxyz: Reals  # (4,), body to world
    rate_body_rad_s: Reals  # (3,)
    specific_force_body_m_s2: Reals  # (3,): what an accelerometer reads
