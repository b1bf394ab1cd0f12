"""One beam for one pose, with time to converge."""

from dataclasses import dataclass

import numpy as np

from rife_ros.config.control import SolverConfig
from rife_ros.model.channel import Channel
from rife_ros.model.motion import PoseForecast
from rife_ros.model.pattern import Pattern
from rife_ros.model.scene import Scene
from rife_ros.solvers.ascent import wrapped
from rife_ros.solvers.candidates import as_pattern
from rife_ros.solvers.methods import propose
from rife_ros.solvers.refinement import objective_for, race, varied_starts
from rife_ros.model.link import unit_phasors


@dataclass(frozen=True)
class Solution:
    pattern: Pattern
    bound_db: float | None = None


def solve(scene: Scene, forecast: PoseForecast, config: SolverConfig) -> Solution:
    rng = np.random.default_rng(config.seed)
    channel = Channel.from_forecast(scene, forecast).reachable()
    proposal = propose(channel, config, rng)
    beam = proposal.beam
    if config.refine != "none":
        starts = [np.angle(beam), *varied_starts(channel, rng, 24)]
        beam = unit_phasors(race(objective_for(channel, config), starts, 40)[0].phase_rad)
    return Solution(as_pattern(scene.panel, beam), proposal.bound_db)
