"""The figures, in dB, that plain and slow solvers reach on the reference scenes."""

import re

import numpy as np
import pytest

from helpers.scenes import shaken_figures
from rife_ros.config import load_config
from rife_ros.model.motion import PoseForecast
from rife_ros.model.scene import Scene
from rife_ros.solvers import solve

BOUND, RIFE, MEAN, OUTAGE = range(4)
REFERENCE = {
    "team20_s2": (18.2, 16.5, 17.2, 11.4),
    "team20_s5": (14.5, 13.6, 14.1, 6.9),
    "team35_s2": (14.8, 12.8, 14.2, 8.0),
    "team35_s5": (12.7, 11.3, 12.1, 1.0),
    "crowd2_s5": (18.1, 17.9, 17.9, 8.3),
    "crowd10_s2": (15.1, 11.9, 14.2, 7.7),
    "oblong_s2": (17.9, 16.7, 17.1, 11.6),
}


def solved(test_data, name, *settings):
    """The worst mean SNR, the worst user's 5th percentile, and the bound."""
    path = test_data / "cases" / f"{name}.yaml"
    numbers = [float(text) for text in re.findall(r"-?[\d.]+", path.read_text().splitlines()[0])]
    pose = PoseForecast.from_degrees(numbers[:3], numbers[3:6], numbers[6])
    config = load_config(path, settings)
    scene = Scene.from_config(config)
    solution = solve(scene, pose, config.solver)
    return *shaken_figures(config, scene, pose, solution.pattern, 1500), solution.bound_db


def column(index):
    return np.array([figures[index] for figures in REFERENCE.values()])


@pytest.mark.extras
def test_rife_and_its_bound(test_data):
    settings = "solver.method=rife", "solver.refine=none"
    worst_mean_db, _, bound_db = np.array([solved(test_data, n, *settings) for n in REFERENCE]).T
    assert np.mean(worst_mean_db - column(RIFE)) > -0.5
    assert bound_db == pytest.approx(column(BOUND), abs=0.1)


def test_refining_the_mean(test_data):
    lead_db = [solved(test_data, n, "solver.refine=mean")[0] for n in REFERENCE] - column(MEAN)
    assert lead_db.mean() >= 0
    assert lead_db.min() > -0.4


def test_refining_the_outage(test_data):
    lead_db = [solved(test_data, name)[1] for name in REFERENCE] - column(OUTAGE)
    assert lead_db.min() > 0


@pytest.mark.parametrize(("name", "reference_db"), [("two_bit_s2", 15.8), ("board_s2", 17.7)])
def test_the_discrete_search(test_data, name, reference_db):
    assert solved(test_data, name, "solver.refine=mean")[0] >= reference_db
