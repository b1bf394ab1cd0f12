import numpy as np
import pytest
from scipy.signal import welch

from rife_ros.config.simulator import SimulatorConfig
from rife_ros.sim.wind import Wind

STEP_S = 0.025
SPEED_M_S, LENGTH_M = 8.0, 8.0
SIGMA_M_S = 0.25 * SPEED_M_S * np.array([1.0, 1.0, 0.6])


@pytest.fixture(scope="module")
def air_m_s():
    """Along a wind that blows north, across it, and up."""
    config = SimulatorConfig(
        wind_m_s=SPEED_M_S, wind_towards_deg=90.0, gust_intensity=0.25, gust_length_m=LENGTH_M
    )
    wind = Wind(config, STEP_S)
    return np.array([wind.step() for _ in range(100_000)])[:, [1, 0, 2]]


def test_mean_and_deviation_are_the_configured_ones(air_m_s):
    assert air_m_s.mean(axis=0) == pytest.approx([SPEED_M_S, 0, 0], abs=0.2)
    assert air_m_s.std(axis=0) == pytest.approx(SIGMA_M_S, rel=0.05)


@pytest.mark.parametrize("axis", range(3))
def test_the_spectrum_is_drydens(air_m_s, axis):
    gusts_m_s = air_m_s[:, axis] - air_m_s[:, axis].mean()
    hertz, measured = welch(gusts_m_s, 1 / STEP_S, nperseg=2048, detrend=False)
    x = 2 * np.pi * hertz * LENGTH_M / SPEED_M_S
    shape = 2 / (1 + x**2) if axis == 0 else (1 + 3 * x**2) / (1 + x**2) ** 2
    dryden = 2 * SIGMA_M_S[axis] ** 2 * LENGTH_M / SPEED_M_S * shape  # one-sided, per hertz
    for low, high in ((0.01, 0.1), (0.1, 0.3), (0.3, 1.0), (1.0, 4.0)):
        band = (low < hertz) & (hertz <= high)
        assert np.mean(measured[band] / dryden[band]) == pytest.approx(1, abs=0.15)


def test_still_air_has_no_gusts():
    assert not Wind(SimulatorConfig(wind_m_s=0.0), STEP_S).step().any()
