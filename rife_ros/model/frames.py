"""Rotations and frames. World ENU, body FLU; quaternions are (w, x, y, z), body to world."""

import numpy as np
from numpy.typing import ArrayLike
from transforms3d import euler, quaternions

from rife_ros.support.arrays import Reals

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


# transforms3d takes one attitude at a time, and importing scipy's Rotation would double a node's
# start-up. So the three conversions that are needed in bulk are written out.


def rotations_from_quaternions(quaternions_wxyz: Reals) -> Reals:
    """(T, 3, 3), for quaternions (T, 4) of any length."""
    w, x, y, z = (quaternions_wxyz / np.linalg.norm(quaternions_wxyz, axis=1, keepdims=True)).T
    half = [
        [w * w + x * x - 0.5, x * y - w * z, x * z + w * y],
        [x * y + w * z, w * w + y * y - 0.5, y * z - w * x],
        [x * z - w * y, y * z + w * x, w * w + z * z - 0.5],
    ]
    return np.ascontiguousarray(2 * np.moveaxis(np.array(half), -1, 0))


def rotations_from_vectors(vectors_rad: Reals) -> Reals:
    """exp([δ]×), shape (T, 3, 3), for rotation vectors (T, 3)."""
    half_rad = np.linalg.norm(vectors_rad, axis=1, keepdims=True) / 2
    axes = vectors_rad * np.sinc(half_rad / np.pi) / 2
    return rotations_from_quaternions(np.hstack([np.cos(half_rad), axes]))


def vectors_from_rotations(rotations: Reals) -> Reals:
    """The inverse of that, for turns of less than 180°."""
    sines = (rotations - rotations.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]] / 2
    cosine = (np.trace(rotations, axis1=1, axis2=2) - 1) / 2
    angle_rad = np.arctan2(np.linalg.norm(sines, axis=1), cosine)
    return sines / np.sinc(angle_rad / np.pi)[:, None]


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
