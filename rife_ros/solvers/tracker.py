"""A beam at every update, for a drone that keeps moving."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from rife_ros.config.control import SolverConfig
from rife_ros.model.channel import Channel
from rife_ros.model.link import unit_phasors
from rife_ros.model.motion import PoseForecast
from rife_ros.model.pattern import Pattern
from rife_ros.model.scene import Scene
from rife_ros.solvers.ascent import Ascent, Point, wrapped
from rife_ros.solvers.candidates import as_pattern, realisable
from rife_ros.solvers.methods import propose
from rife_ros.solvers.refinement import objective_for, race, varied_starts


class BeamTracker:
    def __init__(self, config: SolverConfig, executor: Executor | None = None) -> None:
        self.reconfigure(config)
        self._rng = np.random.default_rng(config.seed)
        self._ascent = Ascent()
        self._shape_rad = None

    def reconfigure(self, config: SolverConfig) -> None:
        self._config = config
        self._warm = replace(config, draws=config.warm_draws)

    def update(self, scene: Scene, forecast: PoseForecast, now_s: float) -> Pattern:
        channel = Channel.from_forecast(scene, forecast).reachable()
        if self._config.refine == "none":
            return as_pattern(scene.panel, propose(channel, self._config, self._rng).beam)
        objective = objective_for(channel, self._config)
        drawn_rad = np.angle(propose(channel, self._warm, self._rng).beam)
        ramp_rad = channel.ramp_rad(channel.slope_rad.mean(axis=1))
        if self._shape_rad is None:
            best = race(objective, [drawn_rad, *varied_starts(channel, self._rng, 12)], 15)[0]
        else:
            starts = [Point.at(objective, p) for p in (self._shape_rad + ramp_rad, drawn_rad)]
            best = self._ascent.climb(objective, max(starts, key=lambda p: p.value), self._config.steps, 1e-3)
        self._shape_rad = wrapped(best.phase_rad - ramp_rad)
        return as_pattern(scene.panel, realisable(scene.panel, unit_phasors(best.phase_rad)))
