from pathlib import Path

import pytest

from rife_ros.config import Config, load_config
from rife_ros.config.schema import schema
from rife_ros.support.errors import InputError

SHIPPED = Path(__file__).parents[2] / "config"
POINT = {"targets.a.positions_m": [1, 2, 0]}


def test_the_shipped_scene_is_the_default():
    assert load_config(SHIPPED / "paper.yaml") == Config()


def test_every_default_passes_its_own_check_and_is_described():
    for key, parameter in schema().items():
        assert parameter.check(key, parameter.default) == parameter.default
        assert parameter.description.endswith("."), key


def test_flat_parameters_give_the_same_config_back():
    config = Config.from_parameters({**POINT, "panel.bits": 2, "targets.a.sigma_m": 1})
    assert Config.from_parameters(config.to_parameters()) == config


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"panel.colums": 8}, "panel.colums; did you mean panel.columns"),
        ({"pannel.rows": 8}, "did you mean panel.rows"),
        ({"radio.rate_hz": 8}, "did you mean control.rate_hz"),
        ({"targets.a.radius": 8}, "did you mean targets.a.radius_m"),
        ({"solver.refine": "outtage"}, "solver.refine .* did you mean outage"),
        ({"panel.rows": 2.5}, "panel.rows must be a whole number"),
        ({"panel.rows": True}, "panel.rows must be a finite number"),
        ({"panel.rows": 0}, "panel.rows must be from 1 to 256"),
        ({"radio.frequency_ghz": "28e9"}, "radio.frequency_ghz must be from 0.1 to 1000"),
        ({"radio.noise_dbm": float("nan")}, "radio.noise_dbm must be a finite"),
        ({"base_station.position_m": [0, 0]}, "position_m must have 3 values"),
        ({"base_station.position_m": []}, "position_m must have 3 values"),
        ({"base_station.position_m": "0 0 10"}, "position_m must be a list"),
        ({"base_station.position_lla": [120, 50, 0]}, "position_lla must be latitude"),
        ({"panel.rows": 200, "panel.columns": 200}, "limit is 16384"),
        ({"panel.rows": 32, "solver.method": "rife"}, "use fair_rife"),
        ({"panel.bits": 2, "panel.state_phase_deg": [0, 180]}, "only one of the two"),
        ({"panel.state_phase_deg": [0, 180], "panel.state_gain_db": [0]}, "one gain for each"),
        ({"panel.bits": 1, "panel.state_gain_db": [0, 1]}, "state_gain_db must be from -100 to 0"),
        ({"targets.a.positions_m": [1, 2]}, "three values for each"),
        ({"targets.a.positions_m": [1, 2, 0] * 2001}, "limit .* is 2000"),
        ({**POINT, "targets.a.radius_m": 3}, "radius_m does not belong to kind points"),
        ({"targets.a.kind": "disc", "targets.a.center_m": [0, 0, 0]}, "radius_m must be above 0"),
        ({"targets.a.kind": "polygon"}, "targets.a.vertices_m"),
        ({"targets.victims.coverage": 1}, "coverage must be below 1"),
    ],
)
def test_a_bad_value_is_refused_by_name(values, words):
    with pytest.raises(InputError, match=words):
        Config.from_parameters(values)


def test_numbers_are_accepted_as_yaml_delivers_them():
    config = Config.from_parameters({"control.rate_hz": 20, "control.latency_s": "5e-06"})
    assert (config.control.rate_hz, config.control.latency_s) == (20.0, 5e-6)
    assert isinstance(config.control.rate_hz, float)


def test_given_groups_replace_the_default_one_but_a_single_key_adjusts_it():
    assert list(Config.from_parameters(POINT).targets) == ["a"]
    victims = Config.from_parameters({"targets.victims.sigma_m": 10}).targets["victims"]
    assert (victims.kind, victims.sigma_m, victims.center_m) == ("gaussian", 10, (50, 20, 0))


def test_a_new_group_under_the_default_name_inherits_nothing():
    config = Config().with_targets({"victims": {"positions_m": [1, 2, 0]}})
    assert (config.targets["victims"].kind, config.targets["victims"].sigma_m) == ("points", 0)


def test_the_stated_limits_are_allowed():
    config = Config().changed(
        {"panel.rows": 64, "panel.columns": 64, "targets.victims.samples": 2000}
    )
    assert config.targets["victims"].target_count == 2000
