"""Chooses the objective for `solver.refine`, and searches it from many starts."""

from dataclasses import replace
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from rife_ros.config.control import SolverConfig
from rife_ros.model.a_tilde import ATilde
from rife_ros.model.channel import Channel
from rife_ros.model.targets import round_pattern
from rife_ros.solvers.ascent import Ascent, Point
from rife_ros.solvers.fair_rife import fair_draws
from rife_ros.solvers.flattening import defocused_rad
from rife_ros.solvers.objectives import MeanObjective, OutageObjective, SoftMinimum
from rife_ros.support.arrays import Reals

Refinable: TypeAlias = MeanObjective | OutageObjective

FLIGHT_SHARPNESS = 12.0
RING_SIGMAS = 2.0
_MOST_DIRECTIONS = 2000
_LENSES = [(width, signs) for width in (1.0, 0.6, 1.4) for signs in ((1, 1), (1, -1))]


def objective_for(channel: Channel, config: SolverConfig) -> Refinable:
    merit = SoftMinimum(FLIGHT_SHARPNESS)
    if config.refine == "mean":
        a_tilde = ATilde.from_channel(channel, config.jitter_model)
        return MeanObjective(a_tilde, channel.worth, merit)
    normal = RING_SIGMAS * _unit_disc(_sigma_point_count(channel))
    return OutageObjective.at_slopes(channel, channel.shaken_slopes_rad(normal), merit)


def sharpened(objective: Refinable, sharpness: float) -> Refinable:
    return replace(objective, merit=SoftMinimum(sharpness))


def jitter_in_beamwidths(channel: Channel) -> float:
    """The jitter's deviation, against the distance from a narrow beam's peak to its first null."""
    row_row, _, column_column = channel.slope_covariance.max(axis=1).tolist()
    rows, columns = channel.panel.shape
    return max(row_row * rows**2, column_column * columns**2, 0.0) ** 0.5 / (2 * np.pi)


def _sigma_point_count(channel: Channel) -> int:
    """Enough that no null fits between them, as far as the budget of directions allows."""
    radius = RING_SIGMAS * jitter_in_beamwidths(channel)
    if radius < 0.002:
        return 1
    wanted = int(np.pi * (radius / 0.35) ** 2 + np.pi * radius / 0.35)
    return max(7, min(wanted, _MOST_DIRECTIONS // len(channel.eta)))


@lru_cache(maxsize=64)
def _unit_disc(count: int) -> Reals:
    return round_pattern(count).T[..., None]


def varied_starts(channel: Channel, rng: np.random.Generator, count: int) -> list[Reals]:
    """Phases of lenses, which suit wide beams, and of Fair-RiFe's draws, which suit split ones."""
    lenses = [defocused_rad(channel, *lens) for lens in _LENSES[: (count + 1) // 2]]
    draws = np.angle(fair_draws(channel, rng, count))
    # A lens is symmetric, and gradient steps would never break that.
    nudged = [lens + 0.05 * draw for lens, draw in zip(lenses, draws, strict=False)]
    return [*nudged, *draws[len(lenses) :]]


def race(objective: Refinable, starts: list[Reals], steps: int) -> list[Point]:
    """Climb from every start, then on with the better half under a sharper minimum. Best first.

    A blunt minimum is smooth, which lets a start find its basin before the worst target rules.
    """
    for sharpness in (1.5, 4.0, FLIGHT_SHARPNESS):
        stage = sharpened(objective, sharpness)
        ends = [Ascent().climb(stage, Point.at(stage, start), steps, 1e-4) for start in starts]
        judged = [Point.at(objective, end.phase_rad) for end in ends]
        judged.sort(key=lambda point: -point.value)
        starts = [point.phase_rad for point in judged[: (len(judged) + 1) // 2]]
    return judged
