"""`rife panel`: bring a board up without ROS."""

import argparse
import logging
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from rife_ros.cli.arguments import finite, positive
from rife_ros.config import Config, load_config
from rife_ros.drivers import Glitch, PanelDriver, load_driver, open_source_ris, patterns
from rife_ros.model.pattern import Pattern
from rife_ros.support.arrays import Flags
from rife_ros.support.errors import InputError
from rife_ros.support.progress import Progress
from rife_ros.support.signals import STOP_SIGNALS

_PATIENCE_S = 2.0  # longer than a board's boot
_ACTIONS = """probe: ask the board who it is, or with no port, list the boards.
show: test patterns that reveal a turned or mirrored mount. rate: count patterns per second.
emulate: be an OpenSourceRIS board at --port, and print each latched pattern."""

log = logging.getLogger(__name__)
Result = TypeVar("Result")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = ("probe", "show", "rate", "emulate")
    parser.add_argument("action", nargs="?", default="probe", choices=actions, help=_ACTIONS)
    parser.add_argument("--config", type=Path, help="parameter file (default: an OpenSourceRIS)")
    parser.add_argument("--port", help="serial port, in place of driver.port")
    parser.add_argument(
        "--pattern", choices=patterns.TEST_PATTERNS, help="show: this one, and leave it on"
    )
    parser.add_argument(
        "--seconds",
        type=positive,
        default=3.0,
        help="show: for each pattern; rate: in all (default: 3)",
    )
    parser.add_argument(
        "--latency-timer-ms", type=finite, default=0.0, help="emulate: delay every reply by this"
    )
    parser.add_argument(
        "--fault-rate", type=finite, default=0.0, help="emulate: spoil this share of the patterns"
    )


def run(arguments: argparse.Namespace) -> int:
    config = _configuration(arguments)
    if arguments.action == "emulate":
        return _emulate(config.driver.port, arguments.latency_timer_ms, arguments.fault_rate)
    if config.driver.kind == "open_source_ris" and not config.driver.port:
        boards = open_source_ris.attached_boards()
        if not boards or arguments.action != "probe":
            raise InputError(f"name the board with --port; attached: {', '.join(boards) or 'none'}")
        print("\n".join(boards))
        return 0
    with _connected(load_driver(config)) as driver:
        if arguments.action == "probe":
            _probe(driver)
        elif arguments.action == "show":
            _show(driver, arguments.pattern, arguments.seconds)
        else:
            _rate(driver, arguments.seconds)
        for warning in driver.warnings():
            log.warning(warning)
    return 0


def _configuration(arguments: argparse.Namespace) -> Config:
    board = [
        "driver.kind=open_source_ris",
        f"panel.rows={open_source_ris.ROWS}",
        f"panel.columns={open_source_ris.COLUMNS}",
        "panel.bits=1",
    ]
    settings = [*([] if arguments.config else board), *arguments.settings]
    config = load_config(arguments.config, settings)
    if arguments.port is None:
        return config
    if config.driver.kind == "simulated" and arguments.action != "emulate":
        raise InputError("driver.kind is simulated, which has no port; set it to the board's kind")
    return config.changed({"driver.port": arguments.port})


@contextmanager
def _connected(driver: PanelDriver) -> Iterator[PanelDriver]:
    try:
        driver.open()
        yield driver
    except Glitch as glitch:
        raise InputError(
            f"the board does not answer properly ({glitch}); check its power, its cable, and that"
            " the port is the board's"
        ) from glitch
    finally:
        with suppress(Exception):
            driver.close()


def _patiently(exchange: Callable[[], Result]) -> Result:
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(Glitch):
            return exchange()
    return exchange()


def _write_and_check(driver: PanelDriver, pattern: Pattern) -> None:
    def exchange() -> None:
        driver.write(pattern)
        driver.confirm(pattern)

    _patiently(exchange)


def _probe(driver: PanelDriver) -> None:
    states = _patiently(driver.read_back)
    panel = driver.config.panel
    for name, value in {"driver": driver.config.driver.kind, **driver.details()}.items():
        print(f"{name}: {value}")
    if states is not None:
        print(_drawing(np.reshape(states, (panel.rows, panel.columns)) > 0))


def _show(driver: PanelDriver, only: str | None, seconds: float) -> None:
    panel = driver.config.panel
    sides = patterns.sides_in_plane(panel)
    for index, name in enumerate([only] if only else [*sides, "letter"]):
        lit = patterns.lit_elements(panel, name)
        time.sleep(seconds if index else 0.0)
        _write_and_check(driver, patterns.two_tone_pattern(panel, lit))
        advice = f": this half must be towards the drone's {name}" if name in sides else ""
        print(f"{name}{advice}\n{_drawing(lit)}\n", flush=True)


def _rate(driver: PanelDriver, seconds: float) -> None:
    panel = driver.config.panel
    letter = patterns.lit_elements(panel, "letter")
    pair = [patterns.two_tone_pattern(panel, lit) for lit in (letter, ~letter)]
    _write_and_check(driver, pair[1])
    written = glitches = 0
    start_s = time.monotonic()
    with Progress("Writing patterns", seconds) as progress:
        while (elapsed_s := time.monotonic() - start_s) < seconds:
            try:
                driver.write(pair[written % 2])
                written += 1
            except Glitch:
                glitches += 1
            progress.show(elapsed_s)
    print(f"{written / elapsed_s:.1f} patterns per second; {glitches} failed")
    if written / elapsed_s < (wanted_hz := driver.config.control.rate_hz):
        log.warning("that is below control.rate_hz (%g), so commands will be skipped", wanted_hz)


def _drawing(lit: Flags) -> str:
    """Both views, because a board's lamps are often on its back."""
    width = max(2 * lit.shape[1], 24) + 4
    rows = [" ".join("#" if element else "." for element in row) for row in lit]
    lines = [row.ljust(width) + row[::-1] for row in rows]
    return "\n".join(["from the reflecting face".ljust(width) + "from behind", *lines])


def _emulate(port: str, latency_timer_ms: float, fault_rate: float) -> int:
    if not port:
        raise InputError("give --port: a new path, such as /tmp/ris, for the emulated board")
    if not (0 <= fault_rate <= 1 and 0 <= latency_timer_ms <= 255):
        raise InputError("--fault-rate must be from 0 to 1, and --latency-timer-ms from 0 to 255")
    from rife_ros.drivers.emulator import BoardEmulator  # Windows has no pseudo-terminals

    def print_latch(time_s: float, digits: str) -> None:
        with suppress(BrokenPipeError):  # a board works on when nobody watches
            print(f"{time_s:.6f} {digits}", flush=True)

    usual = signal.pthread_sigmask(
        signal.SIG_BLOCK, STOP_SIGNALS
    )  # so that the link is always removed
    try:
        with BoardEmulator(Path(port), print_latch, latency_timer_ms / 1e3, fault_rate):
            log.info("a board is at %s; Ctrl-C unplugs it", port)
            signal.sigwait(STOP_SIGNALS)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)
    return 0
