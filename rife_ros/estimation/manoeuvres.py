"""What a drone may suddenly do, as covariances of the mean rates at a stencil's offsets."""

import math
from dataclasses import dataclass

import numpy as np

from rife_ros.support.arrays import Reals


@dataclass(frozen=True)
class Manoeuvre:
    """Random kicks about one axis. After each, the body rate rises and falls as t·exp(-t/τ)."""

    time_constant_s: float  # τ
    began_s: float  # how long ago the kicks began
    sizes_rad_s: tuple[float, ...]  # deviations of the body rate that they would lead to

    def covariance(self, offsets_s: Reals) -> Reals:
        """(D, D), for a size of 1 rad/s."""
        tau = self.time_constant_s
        first_s = max(-self.began_s, offsets_s.min() - 6 * tau)
        # Kicks close to the present matter most, so the grid is finest there.
        edges_s = 0.01 * np.sinh(
            np.linspace(*np.arcsinh([100 * first_s, 100 * offsets_s[-1]]), 100)
        )
        kicks_s = (edges_s[1:] + edges_s[:-1]) / 2
        age = np.maximum(np.append(offsets_s, 0.0)[:, None] - kicks_s, 0.0) / tau
        turns = -2 * math.sqrt(tau) * (1 + age) * np.exp(-age)
        rates = (turns[:-1] - turns[-1]) / offsets_s[:, None]
        return (rates * np.diff(edges_s)) @ rates.T


MANOEUVRES = (
    Manoeuvre(0.1, 0.05, (0.3, 1.0, 3.0)),
    Manoeuvre(0.1, 0.15, (0.3, 1.0, 3.0)),
    Manoeuvre(0.1, math.inf, (0.03, 0.1, 0.3, 1.0)),
    Manoeuvre(0.3, math.inf, (0.1, 0.3, 1.0)),
    Manoeuvre(5.0, math.inf, (0.5,)),
)


def random_walk(offsets_s: Reals) -> Reals:
    """(D, D): a turn that says nothing of the next one, and reaches 1 rad in a second."""
    same_side = np.outer(offsets_s, offsets_s) > 0
    return same_side / np.maximum.outer(np.abs(offsets_s), np.abs(offsets_s))
