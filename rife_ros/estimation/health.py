"""What the estimator says about its input."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum


class Status(IntEnum):
    """The values are those of AttitudeStats.msg."""

    WAITING = 0  # no usable pose yet
    TRACKING = 1
    STALE = 2  # input has stopped, and the covariance grows
    BLIND = 3  # input stopped too long ago to aim


@dataclass(frozen=True)
class SourceHealth:
    rate_hz: float  # of arrivals
    age_s: float  # since the last arrival; infinite before the first
    received: int


@dataclass(frozen=True)
class InputHealth:
    status: Status
    sources: Mapping[str, SourceHealth]  # "imu" and "odom"
    faults: Mapping[str, int]  # counts since the start, of those that have happened
    warnings: tuple[str, ...]  # what is wrong now, each with its cause and cure
    dropped: int = 0  # how many of those faults cost a sample, or one of its fields
