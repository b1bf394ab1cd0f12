"""Measures each contender on one simulated flight: time, memory and the beam's quality."""

import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from rife_ros.analysis.beam_figures import score_beam
from rife_ros.analysis.bench.dense import dense_a_tilde, dense_fair_rife
from rife_ros.config import Config
from rife_ros.config.control import MAX_RELAXED_ELEMENTS
from rife_ros.control import Controller
from rife_ros.flights import Flight
from rife_ros.model.channel import Channel
from rife_ros.model.motion import PoseForecast
from rife_ros.model.pattern import Pattern
from rife_ros.model.scene import Scene
from rife_ros.sim import simulate
from rife_ros.solvers import solve

DEFAULT, FAIR_RIFE, DENSE, RIFE = "default update", "Fair-RiFe update", "dense recipe", "RiFe"
_SETTLING_S = 1.0  # the estimator learns, and the first update searches at length
_MOST_DENSE_ENTRIES = 20_000_000  # beyond that, two targets are timed and the rest inferred
_MOST_DENSE_ELEMENTS = 1024

Result = TypeVar("Result")


@dataclass(frozen=True)
class Timing:
    side: int
    targets: int
    contender: str
    median_ms: float
    p99_ms: float | None = None
    peak_mb: float | None = None  # what Python and numpy allocate; not SCS's own
    worst_mean_snr_db: float | None = None
    worst_user_p5_db: float | None = None
    scaled: bool = False  # from building Ã for two targets: less than the whole recipe takes


def bench_flight(config: Config, seconds: float) -> Flight:
    motion = simulate(config.simulator, _SETTLING_S + seconds)
    return Flight.from_arrays(*motion[:4])


def sized(config: Config, side: int, targets: int) -> Config:
    """The paper's widely spread victims, who are harder to serve than its close ones."""
    group = {"kind": "gaussian", "center_m": [50, 20, 0], "sigma_m": 10, "samples": targets}
    return config.with_targets({"victims": group}).changed(
        {"panel.rows": side, "panel.columns": side}
    )


def measure(config: Config, flight: Flight, with_rife: bool) -> Iterator[Timing]:
    """All contenders on a square panel. Each beam is scored under the flight's last forecast."""
    scene = Scene.from_config(config)
    size = scene.panel.rows, len(scene.targets)

    def timing(name: str, times_s: list[float], peak_mb: float, pattern: Pattern) -> Timing:
        figures = score_beam(scene, forecast, pattern, attitudes=300)
        median_ms, p99_ms = (1e3 * np.percentile(times_s, [50, 99])).tolist()
        quality = figures.worst_mean_snr_db, figures.worst_user_db(5)
        return Timing(
            *size, name, median_ms, p99_ms if len(times_s) >= 20 else None, peak_mb, *quality
        )

    alone = config.changed({"solver.refine": "none"})
    for name, settings in ((DEFAULT, config), (FAIR_RIFE, alone)):
        times_s, forecast, pattern = _fly(settings, flight)
        brief = flight.cut(flight.start_s, flight.start_s + 0.3)
        yield timing(name, times_s, _peak_mb(_fly, settings, brief), pattern)

    channel = Channel.from_forecast(scene, forecast)
    elements = scene.panel.elements
    if elements**2 * size[1] <= _MOST_DENSE_ENTRIES:
        job = dense_fair_rife, channel, np.random.default_rng(0), config.solver.draws
        times_s, beam = _repeat(*job)
        yield timing(DENSE, times_s, _peak_mb(*job), Pattern.from_phases(np.angle(beam)))
    elif elements <= _MOST_DENSE_ELEMENTS:
        times_s, _ = _repeat(lambda: [dense_a_tilde(channel, target) for target in (0, -1)])
        yield Timing(*size, DENSE, 1e3 * float(np.median(times_s)) * size[1] / 2, scaled=True)

    if with_rife and elements <= MAX_RELAXED_ELEMENTS:
        import cvxpy  # noqa: F401  (its import is no part of the time)

        relaxed = replace(alone.solver, method="rife")
        times_s, solution = _repeat(solve, scene, forecast, relaxed)
        yield timing(RIFE, times_s, _peak_mb(solve, scene, forecast, relaxed), solution.pattern)


def _fly(config: Config, flight: Flight) -> tuple[list[float], PoseForecast, Pattern]:
    """The time of each whole update, forecast included, and the last forecast and pattern."""
    controller = Controller(config)
    times_s, tick_s, command = [], flight.start_s + 0.1, None
    for sample in flight.samples():
        controller.add_sample(sample, sample.stamp_s)
        if sample.stamp_s >= tick_s:
            started_s = time.perf_counter()
            command = controller.update(sample.stamp_s)
            if tick_s > flight.start_s + _SETTLING_S:
                times_s.append(time.perf_counter() - started_s)
            tick_s += 1 / config.control.rate_hz
    assert command is not None and controller.forecast is not None
    return times_s, controller.forecast, command.pattern


def _repeat(job: Callable[..., Result], *arguments: object) -> tuple[list[float], Result]:
    """Up to five runs, or as many as start within two seconds."""
    times_s: list[float] = []
    while len(times_s) < 5 and sum(times_s) < 2.0:
        started_s = time.perf_counter()
        result = job(*arguments)
        times_s.append(time.perf_counter() - started_s)
    return times_s, result


def _peak_mb(job: Callable[..., object], *arguments: object) -> float:
    """A run of its own, because tracing slows it."""
    tracemalloc.start()
    try:
        job(*arguments)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()
