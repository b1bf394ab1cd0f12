"""Parameters of the simulated flight, in the built-in simulator and in Gazebo."""

from dataclasses import dataclass

from rife_ros.config.parameter import param
from rife_ros.support.errors import InputError

MAX_AIRSPEED_M_S = 16.0  # beyond it the simulated drone cannot lean enough to hold its course
MAX_TURN_M_S2 = 4.0
MAX_TURN_RAD_S = 1.0
_METRES = {"low": -1e5, "high": 1e5}


@dataclass(frozen=True)
class SimulatorConfig:
    seed: int = param(0, "Seed of the gusts and the sensor noise.", low=0, high=2**32 - 1)
    wind_m_s: float = param(5.0, "Mean wind speed.", low=0.0, high=MAX_AIRSPEED_M_S)
    wind_towards_deg: float = param(
        30.0, "Where the wind blows to: 0 is east, 90 north.", low=-360.0, high=360.0
    )
    gust_intensity: float = param(
        0.15, "The gusts' standard deviation as a share of the mean wind.", low=0.0, high=0.5
    )
    gust_length_m: float = param(10.0, "Length scale of the gusts.", low=1.0, high=1000.0)
    sensor_noise: float = param(
        1.0, "Scales every sensor error. 0: perfect sensors.", low=0.0, high=10.0
    )
    path: str = param("hover", "What the drone flies.", choices=("hover", "circle", "waypoints"))
    position_m: tuple[float, ...] = param(
        (25.0, 25.0, 50.0), "The hover point, or the circle's centre.", length=3, **_METRES
    )
    yaw_deg: float = param(
        0.0,
        "Where the nose points: 0 is east, 90 north. On a circle it points along the track.",
        low=-360.0,
        high=360.0,
    )
    speed_m_s: float = param(5.0, "Ground speed on a path.", low=0.1, high=MAX_AIRSPEED_M_S)
    radius_m: float = param(20.0, "Radius of the circle.", low=1.0, high=1e4)
    waypoints_m: tuple[float, ...] = param(
        (-15.0, 25.0, 50.0, 65.0, 25.0, 50.0),
        "East, north, up of each waypoint. The drone stops at each, and goes round again.",
        **_METRES,
    )
    publish_clock: bool = param(
        False, "Publish /clock and stamp with it, instead of wall time. Gazebo always does."
    )
    real_time_factor: float = param(
        1.0, "Simulated seconds per real second, when /clock is published.", low=0.01, high=100.0
    )

    def __post_init__(self) -> None:
        if self.path != "hover" and self.wind_m_s + self.speed_m_s > MAX_AIRSPEED_M_S:
            raise InputError(
                f"simulator.speed_m_s and simulator.wind_m_s add up to more than the"
                f" {MAX_AIRSPEED_M_S:g} m/s that the simulated drone can fly; lower one"
            )
        tightest_m = max(self.speed_m_s**2 / MAX_TURN_M_S2, self.speed_m_s / MAX_TURN_RAD_S)
        if self.path == "circle" and self.radius_m < tightest_m:
            raise InputError(
                f"simulator.radius_m must be at least {tightest_m:g} at {self.speed_m_s:g} m/s;"
                " widen the circle or lower simulator.speed_m_s"
            )
        places = set(zip(*(self.waypoints_m[axis::3] for axis in range(3)), strict=False))
        if self.path == "waypoints" and (len(self.waypoints_m) % 3 or len(places) < 2):
            raise InputError(
                "simulator.waypoints_m needs east, north and up of at least two different places"
            )
