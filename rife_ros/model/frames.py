"""Rotations and frames. World ENU, body FLU; quaternions are (w, x, y, z), body to world."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from transforms3d import euler, quaternions

from rife_ros.support.arrays import Reals

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

_RZ_RY_RX = "sxyz"


def rotation_from_rpy(rpy_rad: ArrayLike) -> Reals:
    """Rz(yaw) Ry(pitch) Rx(roll), as autopilots report it."""
    return euler.euler2mat(*np.asarray(rpy_rad, float), axes=_RZ_RY_RX)


def rpy_from_rotation(rotation: Reals) -> Reals:
    return np.array(euler.mat2euler(rotation, axes=_RZ_RY_RX))


def rotation_from_quaternion(quaternion_wxyz: ArrayLike) -> Reals:
    return quaternions.quat2mat(np.asarray(quaternion_wxyz, float))


def quaternion_from_rotation(rotation: Reals) -> Reals:
    return quaternions.mat2quat(rotation)


def rotations_from_vectors(vectors_rad: Reals) -> Reals:
    """exp([δ]×), shape (S, 3, 3), for rotation vectors (S, 3)."""
    half_rad = np.linalg.norm(vectors_rad, axis=1, keepdims=True) / 2
    axes = vectors_rad * np.sinc(half_rad / np.pi) / 2
    return as_scipy(np.hstack([np.cos(half_rad), axes])).as_matrix()


def as_scipy(quaternions_wxyz: ArrayLike) -> "Rotation":
    """For work on many attitudes at once, which transforms3d does not do. Shape (..., 4)."""
    from scipy.spatial.transform import Rotation  # slow to import, and a node must restart quickly

    return Rotation.from_quat(np.roll(np.asarray(quaternions_wxyz, float), -1, axis=-1))


def from_scipy(rotations: "Rotation") -> Reals:
    """Quaternions (..., 4), w first."""
    return np.roll(rotations.as_quat(), 1, axis=-1)


def enu_from_ned(vectors_ned: ArrayLike) -> Reals:
    """World vectors (..., 3). It is its own inverse, as are the next two."""
    return np.asarray(vectors_ned, float)[..., [1, 0, 2]] * [1.0, 1.0, -1.0]


def flu_from_frd(vectors_frd: ArrayLike) -> Reals:
    """Body vectors (..., 3)."""
    return np.asarray(vectors_frd, float) * [1.0, -1.0, -1.0]


def attitude_from_ned_frd(quaternions_wxyz: ArrayLike) -> Reals:
    """FRD-to-NED quaternions (..., 4) as FLU-to-ENU ones: both frames turn."""
    w, x, y, z = np.moveaxis(np.asarray(quaternions_wxyz, float), -1, 0)
    return np.stack([w + z, x + y, x - y, w - z], axis=-1) / np.sqrt(2.0)
