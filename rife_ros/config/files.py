"""Reads a ROS 2 parameter file."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from rife_ros.config.schema import Config


def load_config(path: Path | str | None = None, settings: Iterable[str] = ()) -> Config:
    """The defaults, changed by a parameter file and then by `key=value` settings."""
    values: dict[str, Any] = {}
    if path is not None:
        values = _flatten(yaml.safe_load(Path(path).read_text())["/**"]["ros__parameters"])
    for setting in settings:
        key, _, text = setting.partition("=")
        values[key] = yaml.safe_load(text)
    return Config.from_parameters(values)


def _flatten(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tree.items():
        name = prefix + key
        flat.update(_flatten(value, name + ".") if isinstance(value, dict) else {name: value})
    return flat
