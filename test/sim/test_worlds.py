"""The Gazebo worlds, as far as they can be judged without Gazebo."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from rife_ros.config import Config
from rife_ros.sim.gazebo.world import world_sdf

HARMONIC = Path(__file__).parents[2] / "config" / "gazebo_harmonic"
WORLD = ElementTree.parse(HARMONIC / "world.sdf").find("world")

# By file name: the class, and those of its elements that we use, as gz-sim 8.9's sources read them.
SYSTEMS = {
    "physics": ("Physics", ""),
    "scene-broadcaster": ("SceneBroadcaster", ""),
    "user-commands": ("UserCommands", ""),
    "imu": ("Imu", ""),
    "wind-effects": (
        "WindEffects",
        "force_approximation_scaling_factor horizontal magnitude direction time_for_rise sin"
        " amplitude_percent amplitude period",
    ),
    "multicopter-motor-model": (
        "MulticopterMotorModel",
        "robotNamespace commandSubTopic jointName linkName actuator_number turningDirection"
        " motorType maxRotVelocity motorConstant momentConstant timeConstantUp timeConstantDown"
        " rotorDragCoefficient rollingMomentCoefficient rotorVelocitySlowdownSim",
    ),
    "multicopter-control": (
        "MulticopterVelocityControl",
        "robotNamespace commandSubTopic comLinkName velocityGain attitudeGain angularRateGain"
        " maximumLinearAcceleration rotorConfiguration rotor jointName direction forceConstant"
        " momentConstant",
    ),
    "odometry-publisher": (
        "OdometryPublisher",
        "dimensions odom_topic odom_publish_frequency odom_frame robot_base_frame",
    ),
}


def plugins(system):
    return WORLD.findall(f".//plugin[@filename='gz-sim-{system}-system']")


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def drone_mass_kg(sdf):
    """By Drake, which embeds Gazebo's own parser, libsdformat."""
    pytest.importorskip("pydrake", reason="needs an SDF parser: pip install --no-deps drake")
    from pydrake.multibody.parsing import Parser
    from pydrake.multibody.plant import MultibodyPlant

    plant = MultibodyPlant(0.001)
    Parser(plant).AddModelsFromString(sdf, "sdf")
    plant.Finalize()
    drone = plant.GetModelInstanceByName("drone")
    return plant.CalcTotalMass(plant.CreateDefaultContext(), [drone])


def test_both_worlds_parse_and_a_misspelling_would_not():
    harmonic = (HARMONIC / "world.sdf").read_text()
    assert drone_mass_kg(harmonic) == pytest.approx(1.6)
    assert drone_mass_kg(world_sdf(Config())) == pytest.approx(1.6)
    with pytest.raises(RuntimeError, match="localisation"):
        drone_mass_kg(harmonic.replace("localization", "localisation"))


def test_harmonics_plugins_and_their_elements_are_spelt_as_gazebo_reads_them():
    assert len(WORLD.findall(".//plugin")) == sum(len(plugins(system)) for system in SYSTEMS)
    for system, (name, elements) in SYSTEMS.items():
        assert plugins(system)
        for plugin in plugins(system):
            assert plugin.get("name") == f"gz::sim::systems::{name}"
            assert {item.tag for item in plugin.iterfind(".//*")} == set(elements.split())


def test_harmonics_controller_and_motors_agree_and_can_lift_and_steer_the_drone():
    rotors = plugins("multicopter-control")[0].findall(".//rotor")
    wrenches, lift_n = [], 0.0
    for motor in plugins("multicopter-motor-model"):
        rotor = rotors[int(motor.findtext("actuator_number"))]
        spin = {"ccw": 1, "cw": -1}[motor.findtext("turningDirection")]
        assert int(rotor.findtext("direction")) == spin
        assert rotor.findtext("jointName") == motor.findtext("jointName")
        assert rotor.findtext("forceConstant") == motor.findtext("motorConstant")
        link = WORLD.findtext(f".//joint[@name='{motor.findtext('jointName')}']/child")
        assert link == motor.findtext("linkName")
        wrenches.append([1, *numbers(WORLD, f".//link[@name='{link}']/pose")[:2], spin])
        lift_n += numbers(motor, "motorConstant")[0] * numbers(motor, "maxRotVelocity")[0] ** 2
    assert np.linalg.matrix_rank(wrenches) == 4
    assert lift_n > 2 * 9.8 * sum(float(mass.text) for mass in WORLD.iter("mass"))


def test_the_bridge_carries_what_the_world_offers_to_the_topics_that_our_nodes_use():
    odometry, control = plugins("odometry-publisher")[0], plugins("multicopter-control")[0]
    command = f"/{control.findtext('robotNamespace')}/{control.findtext('commandSubTopic')}"
    bridges = yaml.safe_load((HARMONIC / "bridge.yaml").read_text())
    assert {b["ros_topic_name"]: (b["gz_topic_name"], b["direction"]) for b in bridges} == {
        "/clock": (f"/world/{WORLD.get('name')}/clock", "GZ_TO_ROS"),
        "imu": (WORLD.findtext(".//sensor/topic"), "GZ_TO_ROS"),
        "odom": (odometry.findtext("odom_topic"), "GZ_TO_ROS"),
        "ground_truth": (odometry.findtext("odom_topic"), "GZ_TO_ROS"),
        "cmd_vel": (command, "ROS_TO_GZ"),
    }
    assert WORLD.findtext(".//orientation_reference_frame/localization") == "ENU"
    assert odometry.findtext("dimensions") == "3"


def test_the_classic_world_shows_the_configured_scene():
    config = Config.from_parameters(
        {
            "base_station.position_m": [1, 2, 3],
            "targets.</visual>$team.positions_m": [4, 5, 0, 6, 7, 0],
            "simulator.position_m": [8, 9, 30],
            "simulator.wind_towards_deg": 90,
        }
    )
    world = ElementTree.fromstring(world_sdf(config))
    places = [
        numbers(visual, "pose")[:3] for visual in world.findall(".//link[@name='site']/*[pose]")
    ]
    assert places == [[1, 2, 3], [4, 5, 0], [6, 7, 0]]
    assert numbers(world, ".//model[@name='drone']/pose")[:3] == [8, 9, 30]
    assert numbers(world, ".//wind/linear_velocity") == pytest.approx([0, 5, 0])
