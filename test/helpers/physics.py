"""The link from first principles. Shares no code with the package, so it can judge it."""

import numpy as np
from scipy.spatial.transform import Rotation


def rpy_matrix(rpy_deg):
    return Rotation.from_euler("ZYX", rpy_deg[::-1], degrees=True).as_matrix()


def jittered(rotation, covariance_rad2, count, seed=0):
    """Exact rotations (count, 3, 3) with body-frame jitter."""
    vectors = np.random.default_rng(seed).multivariate_normal(np.zeros(3), covariance_rad2, count)
    return rotation @ Rotation.from_rotvec(vectors).as_matrix()


def wavelength_m(config):
    return 0.299792458 / config.radio.frequency_ghz


def elements_in_body_m(config):
    panel = config.panel
    pitch_x, pitch_y = panel.pitch_m or (wavelength_m(config) / 2,) * 2
    elements = [
        [(column - (panel.columns - 1) / 2) * pitch_x, ((panel.rows - 1) / 2 - row) * pitch_y, 0.0]
        for row in range(panel.rows)
        for column in range(panel.columns)
    ]
    return np.array(elements) @ rpy_matrix(panel.mount_rpy_deg).T + panel.mount_xyz_m


def true_snr_db(config, targets_m, position_m, rotation, reflection):
    """Each target's SNR for one pose, from the length of every path, with isotropic elements."""
    elements = np.asarray(position_m) + elements_in_body_m(config) @ np.asarray(rotation).T
    way_in = np.linalg.norm(elements - config.base_station.position_m, axis=1)
    way_out = np.linalg.norm(elements - np.reshape(targets_m, (-1, 1, 3)), axis=2)
    paths = np.exp(-2j * np.pi * (way_in + way_out) / wavelength_m(config)) / (way_in * way_out)
    radio = config.radio
    budget_db = radio.tx_power_dbm + 2 * radio.reference_gain_db - radio.noise_dbm
    power = config.base_station.antennas * np.abs(paths @ reflection) ** 2
    return budget_db + 10 * np.log10(power + 1e-40)
