import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers.physics import rpy_matrix
from rife_ros.model import frames


@pytest.mark.parametrize("seed", range(5))
def test_roll_pitch_yaw_is_the_autopilots_order(seed):
    rpy_deg = np.random.default_rng(seed).uniform(-85, 85, 3)
    rotation = frames.rotation_from_rpy(np.radians(rpy_deg))
    assert rotation == pytest.approx(rpy_matrix(rpy_deg))
    assert np.degrees(frames.rpy_from_rotation(rotation)) == pytest.approx(rpy_deg)
    quaternion = frames.quaternion_from_rotation(rotation)
    assert frames.rotations_from_quaternions(3 * quaternion[None])[0] == pytest.approx(rotation)


def test_a_ned_drone_that_faces_north_with_its_nose_up_does_so_in_enu():
    nose_up = Rotation.from_euler("y", 30, degrees=True)  # in FRD, positive pitch lifts the nose
    rotation = frames.rotation_from_quaternion(
        frames.attitude_from_ned_frd(np.roll(nose_up.as_quat(), 1))
    )
    forward, left, _ = rotation.T
    assert forward == pytest.approx([0, np.sqrt(0.75), 0.5])
    assert left == pytest.approx([-1, 0, 0])


def test_ned_and_frd_vectors():
    assert frames.enu_from_ned([1, 2, 3]).tolist() == [2, 1, -3]
    assert frames.flu_from_frd([1, 2, 3]).tolist() == [1, -2, -3]


def test_rotation_vectors_include_zero():
    vectors = np.array([[0, 0, 0], [0.3, -2.0, 1.0]])
    expected = Rotation.from_rotvec(vectors).as_matrix()
    assert frames.rotations_from_vectors(vectors) == pytest.approx(expected)
    assert frames.vectors_from_rotations(expected) == pytest.approx(vectors)
