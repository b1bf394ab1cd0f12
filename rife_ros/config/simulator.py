"""Parameters of the simulator."""

from dataclasses import dataclass

from rife_ros.config.parameter import param


@dataclass(frozen=True)
class SimulatorConfig:
    seed: int = param(0, "Seed of the gusts.", low=0, high=2**32 - 1)
