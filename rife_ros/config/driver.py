"""Parameters of the driver."""

from dataclasses import dataclass

from rife_ros.config.parameter import param


@dataclass(frozen=True)
class DriverConfig:
    kind: str = param("simulated", "The panel.")
