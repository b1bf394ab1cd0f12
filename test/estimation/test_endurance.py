"""Whatever comes in, and for however long."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from helpers.sensors import arrivals, estimator_with, samples, sway

WILD = [0.0, -0.0, 1.0, -1.0, 5e-324, 1e-9, 30.0, 1e7, 1e11, -1e11, 1e308, np.inf, -np.inf, np.nan]
FIELDS = {"quaternion_wxyz": 4, "rate_body_rad_s": 3, "position_m": 3, "velocity_world_m_s": 3}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mode", ["predict", "window"])
@pytest.mark.parametrize("seed", range(4))
def test_no_input_raises_or_spoils_a_forecast(mode, seed):
    rng = np.random.default_rng(seed)
    share = (0.003, 0.03, 0.1, 0.5)[seed]
    estimator, made = estimator_with(mode=mode, floor_deg=[0, 0, 0]), 0

    def spoilt(value):
        return float(rng.choice(WILD)) if rng.random() < share else value

    events = arrivals(samples(sway, 4.0, 100, "imu", "qw"), samples(sway, 4.0, 30, fields="qwpv"))
    for index, (at_s, sample) in enumerate(events):
        changes = {
            name: tuple(rng.choice(WILD, size).tolist())
            for name, size in FIELDS.items()
            if rng.random() < share
        }
        counter = int(rng.integers(256)) if rng.random() < share else None
        sample = replace(sample, stamp_s=spoilt(sample.stamp_s), reset_counter=counter, **changes)
        estimator.add(sample, spoilt(at_s) if index % 10 == 0 else at_s)
        estimator.health(spoilt(at_s))
        if index % 3 == 0 and (
            forecast := estimator.forecast(spoilt(at_s), spoilt(0.01), spoilt(0.02))
        ):
            made += 1
            assert np.isfinite(forecast.position_m).all()
            assert np.allclose(forecast.rotation @ forecast.rotation.T, np.eye(3))
            assert np.allclose(forecast.covariance_rad2, forecast.covariance_rad2.T, atol=1e-15)
            assert np.linalg.eigvalsh(forecast.covariance_rad2).min() > 0.0
    assert made > 10


@pytest.mark.parametrize("mode", ["predict", "window"])
def test_memory_is_flat_and_old_samples_make_room(mode):
    estimator, sizes = estimator_with(mode=mode), []
    for index, sample in enumerate(samples(seconds=36.0, hz=250)):
        estimator.add(sample, sample.stamp_s)
        if index % 50 == 49:
            forecast = estimator.forecast(sample.stamp_s, 0.0, 0.002)
        if index % 3000 == 2999:
            sizes.append(len(pickle.dumps(estimator)))
    assert max(sizes) < 1.02 * sizes[0] < 1e6
    expected = sway(35.997) if mode == "predict" else sway(35.0 + np.arange(250) / 250).mean()
    assert np.allclose(forecast.rotation, expected.as_matrix(), atol=2e-4)
