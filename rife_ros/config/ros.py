"""Parameters of the ros."""

from dataclasses import dataclass

from rife_ros.config.parameter import param


@dataclass(frozen=True)
class RosConfig:
    autostart: bool = param(True, "Configure and activate without a lifecycle manager.")
