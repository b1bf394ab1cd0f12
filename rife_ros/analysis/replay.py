"""Runs the Controller over a recording, as the node would have run it in flight."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from typing import Protocol

from rife_ros.analysis.command_log import CommandLog, CommandRecorder
from rife_ros.config import Config
from rife_ros.control import Controller
from rife_ros.estimation import Status
from rife_ros.flights import Flight
from rife_ros.model.motion import Sample
from rife_ros.model.pattern import Command
from rife_ros.support.progress import Progress

_UPDATE_FAULTS = {
    Status.STALE: "updates made from stale input",
    Status.BLIND: "updates left out while blind",
}


class Observer(Protocol):
    """Sees a replay as it happens, in time order."""

    def on_sample(self, sample: Sample) -> None: ...

    def on_update(
        self, now_s: float, controller: Controller, command: Command | None, update_s: float
    ) -> None: ...


def replay(
    flight: Flight, config: Config, observer: Observer | None = None, label: str = "Replaying"
) -> CommandLog:
    """A command at each tick of `control.rate_hz`, made only from the samples up to that tick."""
    flight.require_position()
    controller = Controller(config)
    recorder = CommandRecorder(controller.scene.panel)
    statuses: Counter[Status] = Counter()
    first_warned_s: dict[str, float] = {}
    samples = flight.samples()
    sample = next(samples, None)
    with Progress(label, flight.end_s - flight.start_s) as progress:
        for now_s in _ticks(flight, config.control.rate_hz):
            while sample is not None and sample.stamp_s <= now_s:
                controller.add_sample(sample, sample.stamp_s)
                if observer:
                    observer.on_sample(sample)
                sample = next(samples, None)

            started_s = time.perf_counter()
            command = controller.update(now_s)
            update_s = time.perf_counter() - started_s

            if command is not None:
                effective_s = now_s + config.control.latency_s
                forecast = controller.forecast
                recorder.add(now_s, effective_s, command.pattern, 1e3 * update_s, forecast)
            if observer:
                observer.on_update(now_s, controller, command, update_s)
            health = controller.health(now_s)
            statuses[health.status] += 1
            for warning in health.warnings:
                first_warned_s.setdefault(warning, now_s)
            progress.show(now_s - flight.start_s)
    update_faults = {name: statuses[status] for status, name in _UPDATE_FAULTS.items()}
    warnings = [f"at {time_s:.1f} s, {warning}" for warning, time_s in first_warned_s.items()]
    return recorder.finish({**health.faults, **update_faults}, warnings)


def _ticks(flight: Flight, rate_hz: float) -> Iterator[float]:
    """A fixed grid from the flight's start, so where the flight ends changes no tick."""
    for count in range(math.floor((flight.end_s - flight.start_s) * rate_hz + 1e-6) + 1):
        # Rounded, or a sample at 0.3 s could be too late for a tick at 0.29999999999999993 s.
        yield round(flight.start_s + count / rate_hz, 9)
