"""Two real flights, against the worst user's 5th percentile that plain, slow solvers reach."""

from functools import cache

import numpy as np
import pytest

from rife_ros.analysis.comparisons import genie
from rife_ros.analysis.evaluation import OURS, evaluate
from rife_ros.analysis.replay import replay
from rife_ros.config import load_config
from rife_ros.flights import read_flight

SLOW_PANEL = ("control.rate_hz=10", "control.latency_s=0.05")


@cache
def replayed(test_data, name, *settings):
    folder = test_data / "cases"
    config = load_config(folder / "flight_team.yaml", settings)
    flight = read_flight(folder / f"flight_{name}.csv")
    return evaluate(flight, config, replay(flight, config), comparisons=False)


def p5_db(score):
    return float(np.percentile(score.worst_snr_db, 5))


@pytest.mark.parametrize(("name", "reference_db"), [("hover", 10.2), ("waypoints", 11.3)])
def test_fair_rife_alone_comes_within_1_db(test_data, name, reference_db):
    reached_db = p5_db(replayed(test_data, name, "solver.refine=none").scores[OURS])
    assert reached_db >= reference_db - 1.0


@pytest.mark.parametrize(
    ("name", "settings", "least_db"),
    [
        ("hover", (), 16.5),
        ("waypoints", (), 16.8),
        ("hover", SLOW_PANEL, 15.5),
        ("waypoints", SLOW_PANEL, 14.6),
    ],
)
def test_the_defaults_reach_their_figures(test_data, name, settings, least_db):
    reached_db = p5_db(replayed(test_data, name, *settings).scores[OURS])
    assert reached_db >= least_db


@pytest.mark.parametrize(("name", "reference_db"), [("hover", 17.5), ("waypoints", 17.3)])
def test_the_genie_is_as_good_as_the_reference_genie(test_data, name, reference_db):
    ours = replayed(test_data, name)
    reached_db = p5_db(genie(ours.flight, ours.config, ours.log, ours.instants.times_s))
    assert round(reached_db, 1) >= reference_db
