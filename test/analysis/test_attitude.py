import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers.physics import jittered, rpy_matrix
from helpers.synthetic_flights import TEAM, Wobble, random_log
from rife_ros.analysis.attitude import trace_attitude
from rife_ros.model.motion import PoseForecast

TIMES_S = np.linspace(0.1, 2.9, 400)


def traced(wobble, forecast):
    log = random_log(TEAM, [0.0], forecast=forecast)[0]
    return trace_attitude(wobble.flight(3.0), log, TIMES_S)


def test_misses_are_judged_against_the_ellipsoid_also_across_180_degrees_of_yaw():
    wobble = Wobble(heading_deg=180.0)
    trace = traced(wobble, PoseForecast.from_degrees([0, 0, 0], [0, 0, 180], sigma_deg=2.0))
    aimed = Rotation.from_euler("z", 180, degrees=True)
    miss_deg = np.degrees((aimed.inv() * wobble.attitude(TIMES_S)).magnitude())
    np.testing.assert_allclose(trace.miss_deg, miss_deg, atol=0.01)
    assert trace.inside_95.mean() == pytest.approx(np.mean(miss_deg < 2.0 * 2.7955), abs=0.01)
    assert np.ptp(trace.true_rpy_deg[:, 2]) == pytest.approx(8.0, abs=0.1)
    assert np.abs(trace.true_rpy_deg - trace.forecast_rpy_deg).max() < 4.1


def test_the_band_is_the_spread_of_roll_pitch_and_yaw_at_a_steep_attitude():
    rotation = rpy_matrix([35.0, 50.0, 20.0])
    covariance_rad2 = 1e-4 * np.array([[1.0, 0.5, 0.0], [0.5, 4.0, -1.0], [0.0, -1.0, 2.0]])
    trace = traced(Wobble(), PoseForecast(np.zeros(3), rotation, covariance_rad2))
    draws = Rotation.from_matrix(jittered(rotation, covariance_rad2, 20_000))
    spread_deg = draws.as_euler("ZYX", degrees=True).std(axis=0)[::-1]
    np.testing.assert_allclose(trace.sigma_rpy_deg[0], spread_deg, rtol=0.03)
