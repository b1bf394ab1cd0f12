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
EXTRA = 0
KNEE = 0.05
_MOST_DIRECTIONS = 2000
_FULL_EFFORT_SIZE = 25_000  # elements × targets
_LENSES = [(width, signs) for width in (1.0, 0.6, 1.4) for signs in ((1, 1), (1, -1))]


def objective_for(channel: Channel, config: SolverConfig, sigmas: float = 0.0) -> Refinable:
    sigmas = sigmas or RING_SIGMAS
    merit = SoftMinimum(FLIGHT_SHARPNESS + EXTRA / (1 + (channel.jitter_beamwidths / KNEE)))
    if config.refine == "mean":
        a_tilde = ATilde.from_channel(channel, config.jitter_model)
        return MeanObjective(a_tilde, channel.worth, merit)
    normal = sigmas * _unit_disc(_sigma_point_count(channel, sigmas))
    return OutageObjective.at_slopes(channel, channel.shaken_slopes_rad(normal), merit)


def sharpened(objective: Refinable, sharpness: float) -> Refinable:
    return replace(objective, merit=SoftMinimum(sharpness))


def _sigma_point_count(channel: Channel, sigmas: float) -> int:
    """Enough that no null fits between them, as far as the budget of directions allows."""
    radius = sigmas * channel.jitter_beamwidths
    if radius < 0.002:
        return 1
    wanted = int(np.pi * (radius / 0.35) ** 2 + np.pi * radius / 0.35)
    return max(7, min(wanted, _MOST_DIRECTIONS // len(channel.eta)))


@lru_cache(maxsize=64)
def _unit_disc(count: int) -> Reals:
    return round_pattern(count).T[..., None]


def effort(channel: Channel) -> float:
    """The share, up to 1, of a full search that a problem of this size gets."""
    return min(1.0, _FULL_EFFORT_SIZE / (channel.panel.elements * len(channel.eta))) ** 0.5


def varied_starts(channel: Channel, rng: np.random.Generator, count: int) -> list[Reals]:
    """Phases of lenses, which suit wide beams, and of Fair-RiFe's draws, which suit split ones."""
    lenses = [lens_start(channel, rng, turn) for turn in range(min(count // 2, len(_LENSES)))]
    return [*lenses, *np.angle(fair_draws(channel, rng, count - len(lenses)))]


def lens_start(channel: Channel, rng: np.random.Generator, turn: int) -> Reals:
    """One of several lenses, nudged, as gradient steps would never break its symmetry."""
    nudge_rad = 0.1 * rng.standard_normal(channel.panel.shape, np.float32)
    return defocused_rad(channel, *_LENSES[turn % len(_LENSES)]) + nudge_rad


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
