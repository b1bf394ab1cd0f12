"""All that is worked out about one flight and its commands."""

from dataclasses import dataclass

import numpy as np

from rife_ros.analysis.attitude import AttitudeTrace, trace_attitude
from rife_ros.analysis.command_log import CommandLog
from rife_ros.analysis.comparisons import compare
from rife_ros.analysis.scoring import SETTLING_S, Instants, Score, choose_instants, evenly, score
from rife_ros.config import Config
from rife_ros.flights import Flight
from rife_ros.model.link import sightlines
from rife_ros.model.scene import Scene
from rife_ros.support.arrays import Reals

OURS = "rife_ros"
# Each way of aiming, in the order in which readers meet them.
TITLES = {
    OURS: "rife_ros",
    "fixed_beam": "Fixed beam",
    "window_fair_rife": "Fair-RiFe, running window",
    "genie": "Genie",
}
_CAVEAT_OF_BASIS = {
    "ground": "The drone never leaves the ground in this recording, so the figures are for its"
    " time on the ground and say little about a flight.",
    "settling": f"Nothing after the first {SETTLING_S:g} s can be scored, so the figures are for"
    " the time in which the estimator is still settling.",
}
_FAR_IN_SCENE_SIZES = 10.0
_NEVER_FAR_M = 300.0


@dataclass(frozen=True)
class Evaluation:
    flight: Flight
    config: Config
    scene: Scene
    log: CommandLog
    instants: Instants
    scores: dict[str, Score]  # by the keys of TITLES; only ours without comparisons
    attitude: AttitudeTrace
    caveats: tuple[str, ...]  # what a reader must know before trusting the figures


def evaluate(flight: Flight, config: Config, log: CommandLog, comparisons: bool) -> Evaluation:
    scene = Scene.from_config(config)
    instants = choose_instants(flight, scene, log)
    times_s = instants.times_s
    scores = {OURS: score(flight, scene, times_s, log.reflection_at)}
    if comparisons:
        scores.update(compare(flight, config, log, times_s))
    caveats = (_CAVEAT_OF_BASIS.get(instants.basis), _placement_hint(flight, scene, times_s))
    attitude = trace_attitude(flight, log, times_s)
    return Evaluation(
        flight, config, scene, log, instants, scores, attitude, tuple(filter(None, caveats))
    )


def _placement_hint(flight: Flight, scene: Scene, times_s: Reals) -> str | None:
    """Most recordings start at their own origin, which is seldom where the scene needs a drone."""
    positions_m, rotations = flight.truth(evenly(times_s, 200))
    lines = sightlines(scene, positions_m, rotations)
    station_m, targets_m = scene.base_station.position_m, scene.targets.positions_m
    size_m = float(np.linalg.norm(targets_m - station_m, axis=1).max())
    nearest_m = float(np.median(lines.distance_m.min(axis=1)))
    if nearest_m > max(_FAR_IN_SCENE_SIZES * size_m, _NEVER_FAR_M):
        problem = f"The flight is {nearest_m:,.0f} m from the base station and the targets"
    elif lines.behind.any(axis=1).mean() > 0.5:
        who = "the base station" if lines.behind[:, 0].mean() > 0.5 else "a target"
        problem = f"Most of the time {who} is behind the panel, where a real one reflects nothing"
    else:
        return None
    east_m, north_m, _ = (station_m + targets_m.mean(axis=0)) / 2
    up_m = max(station_m[2], targets_m[:, 2].max()) + 0.6 * size_m
    mean_m = ", ".join(str(round(value)) for value in positions_m.mean(axis=0))
    return (
        f"{problem}. The drone's mean position is ({mean_m}) m; move the flight over the scene,"
        f" as with --place {round(east_m)} {round(north_m)} {round(up_m)},"
        " or check panel.mount_rpy_deg."
    )
