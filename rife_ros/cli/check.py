"""`rife check`: a parameter file's pre-flight check."""

import argparse
from pathlib import Path

from rife_ros.analysis.preflight import describe, doubts
from rife_ros.cli.arguments import finite
from rife_ros.config import Config
from rife_ros.config.file_check import renamed_nodes, ros_problems
from rife_ros.config.files import read_parameter_file
from rife_ros.config.writing import write_config
from rife_ros.drivers import load_driver
from rife_ros.model.motion import PoseForecast
from rife_ros.support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("config", type=Path, metavar="CONFIG", help="a parameter file")
    add(
        "--position",
        type=finite,
        nargs=3,
        metavar=("X", "Y", "Z"),
        help="also check the geometry with the drone here",
    )
    add(
        "--rpy-deg",
        type=finite,
        nargs=3,
        default=(0.0, 0.0, 0.0),
        metavar=("R", "P", "Y"),
        help="its attitude there (default: level, facing east)",
    )
    add("--namespace", metavar="NAME", help="the drone, in a file that has sections for several")
    add("--write", type=Path, metavar="CLEAN.yaml", help="write a copy that ROS reads as we do")


def run(arguments: argparse.Namespace) -> int:
    file = read_parameter_file(arguments.config, arguments.namespace)
    config, given = file.config(arguments.settings), file.values(arguments.settings)
    position_m = arguments.position or config.estimator.fixed_position_m
    pose = PoseForecast.from_degrees(position_m, arguments.rpy_deg) if position_m else None
    warnings = [*doubts(config, pose), *_driver_doubts(config), *renamed_nodes(file)]
    if not any(key.startswith("targets.") for key in given):
        warnings.append("no targets are given, so the paper's group is used; add a targets section")
    problems = ros_problems(file)

    lines = describe(config)
    width = max(map(len, lines))
    for part, text in lines.items():
        print(f"{part:<{width}}  {text}")
    print()
    for line in [f"warning: {text}" for text in warnings] + problems:
        print(line)
    if arguments.write:
        write_config(config, arguments.write, given)
        print(f"Wrote {arguments.write}: these settings for every node, without the comments.")
    elif problems:
        raise InputError(
            f"{file.path}: {problems[0]}. The rife commands can use it as it is; for ROS, mend it"
            " or add --write CLEAN.yaml"
        )
    elif arguments.settings:
        print(f"These settings are valid. --set did not change {file.path}; --write saves them.")
    else:
        print(f"{file.path} is valid, and ROS reads it as described.")
    return 0


def _driver_doubts(config: Config) -> list[str]:
    """Not errors: the port may come from the launch file, and a class may exist only on board."""
    try:
        load_driver(config)
    except InputError as error:
        return [f"here the driver would refuse to start: {error}"]
    return []
