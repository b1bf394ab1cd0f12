"""Samples in, pose forecast out."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from rife_ros.config.estimator import EstimatorConfig
from rife_ros.estimation.health import InputHealth, SourceHealth, Status
from rife_ros.model.frames import rotation_from_quaternion
from rife_ros.model.motion import PoseForecast, Sample


class PoseEstimator:
    """Carries the latest attitude on at the latest rate."""

    def __init__(self, config: EstimatorConfig) -> None:
        self._config = config
        self._latest: dict[str, tuple[float, ...]] = {}
        self._arrived_s = {"imu": -math.inf, "odom": -math.inf}
        self._received = {"imu": 0, "odom": 0}
        self._attitude_s = 0.0

    def reconfigure(self, config: EstimatorConfig) -> None:
        self._config = config

    def add(self, sample: Sample, arrival_s: float) -> None:
        self._arrived_s[sample.source] = arrival_s
        self._received[sample.source] += 1
        for name in ("quaternion_wxyz", "rate_body_rad_s", "position_m"):
            value = getattr(sample, name)
            if value is not None and math.isfinite(sum(value)):
                self._latest[name] = value
                if name == "quaternion_wxyz":
                    self._attitude_s = arrival_s

    def forecast(self, now_s: float, latency_s: float, hold_s: float) -> PoseForecast | None:
        if self._status(now_s) != Status.TRACKING:
            return None
        horizon_s = now_s - self._attitude_s + latency_s + hold_s / 2
        turn = np.multiply(self._latest.get("rate_body_rad_s", (0.0, 0.0, 0.0)), horizon_s)
        rotation = rotation_from_quaternion(self._latest["quaternion_wxyz"])
        return PoseForecast(
            np.array(self._latest["position_m"]),
            rotation @ Rotation.from_rotvec(turn).as_matrix(),
            (0.15 * horizon_s) ** 2 * np.eye(3),
        )

    def health(self, now_s: float) -> InputHealth:
        sources = {
            name: SourceHealth(0.0, now_s - self._arrived_s[name], count)
            for name, count in self._received.items()
        }
        return InputHealth(self._status(now_s), sources, {}, ())

    def _status(self, now_s: float) -> Status:
        if not {"quaternion_wxyz", "position_m"} <= self._latest.keys():
            return Status.WAITING
        late = now_s - self._attitude_s > self._config.blind_after_s
        return Status.BLIND if late else Status.TRACKING
