"""Parameters of the estimator."""

from dataclasses import dataclass

from rife_ros.config.parameter import param


@dataclass(frozen=True)
class EstimatorConfig:
    mode: str = param("predict", "How the attitude is estimated.", choices=("predict", "window"))
