"""Fair-RiFe as the paper prints it, with a full N × N matrix for each target: the yardstick.

The misprints are mended, which changes the beam but not the work.
"""

import numpy as np

from rife_ros.model.channel import Channel
from rife_ros.support.arrays import Complexes


def dense_a_tilde(channel: Channel, target: int) -> Complexes:
    """The appendix's last formula, for every pair of elements. It takes jitter axis by axis."""
    x_m, y_m, _ = channel.panel.element_positions_m.T
    dx, dy = (channel.wavenumber_rad_m * np.subtract.outer(m, m) for m in (x_m, y_m))
    eta_1, eta_2, eta_3 = channel.eta[target]
    a_and_b = (
        (eta_2 * dy, eta_3 * dy),
        (eta_1 * dx, -eta_3 * dx),
        (eta_1 * dx + eta_2 * dy, eta_2 * dx - eta_1 * dy),
    )
    matrix = np.exp(1j * (eta_1 * dx + eta_2 * dy))
    for (a, b), variance in zip(a_and_b, np.diag(channel.covariance_rad2), strict=True):
        spread = 1 + 1j * a * variance
        matrix *= np.exp(-(b**2) * variance / (2 * spread)) / np.sqrt(spread)
    return matrix


def dense_fair_rife(channel: Channel, rng: np.random.Generator, draws: int) -> Complexes:
    """The best draw, shape (N,)."""
    matrices = [dense_a_tilde(channel, target) for target in range(len(channel.eta))]
    shares = channel.distance_m / channel.distance_m.sum()
    theta_bar = np.zeros_like(matrices[0])
    for share, matrix in zip(shares, matrices, strict=True):
        theta_bar += share * matrix.conj()
    powers, vectors = np.linalg.eigh(theta_bar)
    noise = rng.standard_normal((draws, 2 * len(powers))).view(complex)
    beams = np.exp(1j * np.angle(noise * np.sqrt(np.maximum(powers, 0)) @ vectors.T))
    mean_power = np.array(
        [np.sum(beams @ matrix * beams.conj(), axis=1).real for matrix in matrices]
    )
    return beams[(mean_power.T * channel.gain).min(axis=1).argmax()]
