"""Small scenes for the model's and the solvers' tests, and an independent score for a beam."""

import numpy as np

from helpers.physics import jittered, true_snr_db
from rife_ros.config import Config
from rife_ros.model.motion import PoseForecast
from rife_ros.model.scene import Scene

HOVER_M = (25.0, 25.0, 50.0)


def team(seed=0, count=6, radius_m=20.0, **settings):
    """A config and scene with people at known places. Write `panel__rows` for panel.rows."""
    rng = np.random.default_rng(seed)
    spots = radius_m * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
    positions_m = np.column_stack([50 + spots.real, 20 + spots.imag, np.zeros(count)])
    values = {key.replace("__", "."): value for key, value in settings.items()}
    config = Config.from_parameters({"targets.team.positions_m": positions_m.ravel(), **values})
    return config, Scene.from_config(config)


def hovering(rpy_deg=(0, 0, 0), sigma_deg=0.0):
    return PoseForecast.from_degrees(HOVER_M, rpy_deg, sigma_deg)


def steady_snr_db(config, scene, pose, pattern):
    targets_m = scene.targets.positions_m
    return true_snr_db(config, targets_m, pose.position_m, pose.rotation, pattern.reflection)


def shaken_figures(config, scene, pose, pattern, draws=400):
    """The worst mean SNR and the worst user's 5th percentile, in dB, by Monte Carlo."""
    snr_db = np.array(
        [
            true_snr_db(
                config, scene.targets.positions_m, pose.position_m, turn, pattern.reflection
            )
            for turn in jittered(pose.rotation, pose.covariance_rad2, draws)
        ]
    )
    worst_mean_db = 10 * np.log10(np.mean(10 ** (snr_db / 10), axis=0).min())
    return worst_mean_db, np.percentile(snr_db.min(axis=1), 5)
