"""Carries attitudes forward with the gyro.

An autopilot knows its attitude at the gyro's rate, but logs it far more slowly.
"""

import numpy as np

from rife_ros.flights import quaternions
from rife_ros.flights.track import Track, is_measured
from rife_ros.support.arrays import Reals

RATE_LASTS_S = 0.25
ATTITUDE_LASTS_S = 1.0


def dead_reckoned(rates: Track, times_s: Reals) -> Reals:
    """(T, 4): the turn since the first of these sorted times, from no later rate than each."""
    rows, age_s = rates.latest(times_s)
    steps_s = np.diff(times_s, prepend=times_s[0])
    usable = (age_s <= RATE_LASTS_S) & (steps_s <= RATE_LASTS_S) & is_measured(rates.values)[rows]
    turns_rad = np.where(usable[:, None], rates.values[rows], 0.0) * steps_s[:, None]
    return quaternions.running_product(quaternions.from_turns(turns_rad))


def carried_forward(attitude: Track, rates: Track) -> Track:
    """The attitude at its own times and the gyro's, each from what was known by then."""
    times_s = np.union1d(attitude.t_s, rates.t_s)
    times_s = times_s[attitude.latest(times_s)[1] <= ATTITUDE_LASTS_S]
    turned = dead_reckoned(rates, times_s)
    rows = attitude.latest(times_s)[0]
    turned_at_log = turned[np.searchsorted(times_s, attitude.t_s)]
    with np.errstate(invalid="ignore"):
        origins = quaternions.product(attitude.values, quaternions.inverse(turned_at_log))
        values = quaternions.product(origins[rows], turned)
    return Track(times_s, values, None if attitude.resets is None else attitude.resets[rows])


def joined(attitude: Track, rates: Track) -> Track:
    """The path through each sound attitude that has the gyro's shape in between.

    This looks ahead to the next attitude. A gyro that does not explain the attitudes, because it
    is in another frame or unit, is not used.
    """
    inner_s = rates.t_s[(rates.t_s > attitude.t_s[0]) & (rates.t_s < attitude.t_s[-1])]
    times_s = np.union1d(attitude.t_s, inner_s)
    turned = dead_reckoned(rates, times_s)
    turned_at_log = turned[np.searchsorted(times_s, attitude.t_s)]
    origins = quaternions.product(attitude.values, quaternions.inverse(turned_at_log))
    if _travel_rad(origins) >= _travel_rad(attitude.values):
        return attitude
    drift = quaternions.interpolated(times_s, attitude.t_s, origins)
    return Track(times_s, quaternions.product(drift, turned))


def _travel_rad(attitudes: Reals) -> float:
    return float(quaternions.angles_between(attitudes[:-1], attitudes[1:]).sum())
