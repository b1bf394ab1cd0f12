"""One parameter schema for the nodes, the commands and the manual."""

from rife_ros.config.files import load_config
from rife_ros.config.schema import Config

__all__ = ["Config", "load_config"]
