"""Known motions, the samples that sensors would give of them, and the misses of forecasts.

Everything here is worked out with scipy's rotations, and shares no code with the estimator.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from rife_ros.config import Config
from rife_ros.estimation import PoseEstimator
from rife_ros.model.motion import Sample

START_S = 100.0
HOVER_M = np.array([25.0, 25.0, 50.0])


def euler(roll, pitch, yaw):
    """Degrees, each a number or an array."""
    angles = np.stack(np.broadcast_arrays(yaw, pitch, roll), axis=-1)
    return Rotation.from_euler("ZYX", angles, degrees=True)


def wave(t, hertz):
    return np.sin(2 * np.pi * hertz * t)


def sway(t):
    """A leaning drone that rocks gently about all axes."""
    return euler(5 + 4 * wave(t, 0.9), -3 + 3 * wave(t, 0.6), 40 + 5 * wave(t, 0.4))


def level(t):
    return euler(0 * t, 0, 0)


def hover(t):
    return np.tile(HOVER_M, (len(t), 1))


def samples(
    attitude=sway, seconds=3.0, hz=100.0, source="odom", fields="qwp", position=hover, start_s=0.0
):
    """`fields` picks the quaternion, the body rate (w), the position and the velocity."""
    t = np.arange(start_s, seconds - 1e-9, 1 / hz)
    tiny = 1e-4
    columns = {
        "q": np.roll(attitude(t).as_quat(), 1, axis=1),
        "w": (attitude(t - tiny).inv() * attitude(t)).as_rotvec() / tiny,
        "p": position(t),
        "v": (position(t) - position(t - tiny)) / tiny,
    }
    rows = [map(tuple, v.tolist()) if k in fields else [None] * len(t) for k, v in columns.items()]
    return [Sample(source, *row) for row in zip((START_S + t).tolist(), *rows, strict=True)]


def arrivals(*streams, delay_s=0.0):
    """(arrival_s, sample) of all streams, in order of arrival."""
    return merged(*([(s.stamp_s + delay_s, s) for s in stream] for stream in streams))


def merged(*events):
    return sorted((event for stream in events for event in stream), key=lambda event: event[0])


def altered(events, change, start_s=0.0, end_s=np.inf, every=1):
    """`change(sample)` gives new fields for the samples that arrive in that time."""
    return [
        (at_s, replace(sample, **change(sample)))
        if start_s - 1e-9 <= at_s - START_S < end_s - 1e-9 and index % every == 0
        else (at_s, sample)
        for index, (at_s, sample) in enumerate(events)
    ]


def estimator_with(**settings):
    config = Config.from_parameters({f"estimator.{key}": v for key, v in settings.items()})
    return PoseEstimator(config.estimator)


@dataclass
class Run:
    """Times count from the start of the motion."""

    estimator: PoseEstimator
    times_s: np.ndarray
    latency_s: np.ndarray
    hold_s: float
    forecasts: list
    healths: list

    @property
    def faults(self):
        return self.healths[-1].faults

    @property
    def warnings(self):
        """Every one that was ever given."""
        return sorted({warning for health in self.healths for warning in health.warnings})

    def at(self, time_s):
        index = np.abs(self.times_s - time_s).argmin()
        return self.forecasts[index], self.healths[index]

    def misses(self, attitude=sway, start_s=1.0, end_s=np.inf, shares=(0.5,)):
        """Body-frame misses (N, 3) at those shares of each interval, and covariances (N, 3, 3)."""
        chosen = np.flatnonzero((self.times_s >= start_s) & (self.times_s < end_s)).repeat(
            len(shares)
        )
        begin_s = (self.times_s + self.latency_s)[chosen]
        truth = attitude(begin_s + self.hold_s * np.resize(shares, len(chosen)))
        means = Rotation.from_matrix([self.forecasts[i].rotation for i in chosen])
        covariances = np.array([self.forecasts[i].covariance_rad2 for i in chosen])
        return (means.inv() * truth).as_rotvec(), covariances

    def miss_deg(self, *arguments, **keywords):
        return np.degrees(np.linalg.norm(self.misses(*arguments, **keywords)[0], axis=1))

    def deviation_deg(self, *arguments, **keywords):
        covariances = self.misses(*arguments, **keywords)[1]
        return np.degrees(np.sqrt(np.trace(covariances, axis1=1, axis2=2)))

    def share_inside(self, attitude=sway, start_s=1.0, end_s=np.inf):
        """Of the misses over whole intervals, the share inside the 95% ellipsoid."""
        misses, covariances = self.misses(attitude, start_s, end_s, (np.arange(8) + 0.5) / 8)
        distances = (misses * np.linalg.solve(covariances, misses[..., None])[..., 0]).sum(axis=1)
        return np.mean(distances < chi2.ppf(0.95, 3))


def run(events, seconds=None, hz=20.0, latency_s=0.02, estimator=None, **settings):
    """Forecast at ticks that keep no time with the samples. `latency_s` may be a function of t."""
    estimator = estimator or estimator_with(**settings)
    times_s = np.arange(0.0013, seconds or events[-1][0] - START_S, 1.003 / hz)
    latencies_s = latency_s(times_s) if callable(latency_s) else np.full(len(times_s), latency_s)
    forecasts, healths, taken = [], [], 0
    for now_s, latency in zip((START_S + times_s).tolist(), latencies_s.tolist(), strict=True):
        while taken < len(events) and events[taken][0] <= now_s:
            estimator.add(events[taken][1], events[taken][0])
            taken += 1
        forecasts.append(estimator.forecast(now_s, latency, 1 / hz))
        healths.append(estimator.health(now_s))
    return Run(estimator, times_s, latencies_s, 1 / hz, forecasts, healths)
