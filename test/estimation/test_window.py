import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from helpers.sensors import arrivals, euler, run, samples, wave


def across_the_wrap(t):
    return euler(25 + 4 * wave(t, 0.9), -30 + 3 * wave(t, 0.9), 180 + 6 * wave(t, 1.3))


@pytest.mark.parametrize("window_s", [1.0, 0.305])
def test_it_is_the_mean_and_covariance_of_the_last_samples(window_s):
    result = run(arrivals(samples(across_the_wrap, hz=128)), mode="window", window_s=window_s)
    last_s = np.floor(result.times_s[-1] * 128) / 128
    inside = across_the_wrap(last_s - np.arange(np.ceil(window_s * 128)) / 128)
    turns = (inside.mean().inv() * inside).as_rotvec()
    forecast = result.forecasts[-1]
    assert np.allclose(forecast.rotation, inside.mean().as_matrix(), atol=1e-9)
    assert np.allclose(
        forecast.covariance_rad2, turns.T @ turns / len(turns), rtol=0.005, atol=1e-7
    )


@pytest.mark.parametrize("sigma_deg", [0.5, 5.0])
def test_white_jitter_is_variance_and_not_a_run_of_resets(sigma_deg):
    def jittery(t):
        turns = np.random.default_rng(0).normal(0.0, np.radians(sigma_deg), (len(t), 3))
        return euler(0, 10, 90) * Rotation.from_rotvec(turns)

    forecast = run(arrivals(samples(jittery, hz=200)), mode="window").forecasts[-1]
    assert np.degrees(np.sqrt(forecast.covariance_rad2.diagonal())) == pytest.approx(
        [sigma_deg] * 3, rel=0.15
    )
    miss = Rotation.from_matrix(forecast.rotation).inv() * euler(0, 10, 90)
    assert np.degrees(miss.magnitude()) < 0.3 * sigma_deg
