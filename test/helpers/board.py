"""The OpenSourceRIS board's side of a test. Its encoding is written anew here, to judge ours."""

import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rife_ros.config import load_config
from rife_ros.drivers import load_driver
from rife_ros.drivers.feeder import Feeder
from rife_ros.model.pattern import Command, Pattern

BOARD_FILE = Path(__file__).parents[2] / "config" / "open_source_ris.yaml"
REFLECTIONS = 10 ** (np.array([-5.1, -1.8]) / 20) * np.exp(1j * np.radians([-170.1, 9.3]))


def board_config(port, **driver):
    settings = {"port": str(port), **driver}
    return load_config(BOARD_FILE).changed({f"driver.{k}": v for k, v in settings.items()})


def bits_of(digits):
    """Each element's state, in reading order."""
    return np.array([int(bit) for bit in f"{int(digits, 16):0256b}"])


def digits_of(command):
    return f"{int(''.join(map(str, command.pattern.state)), 2):064X}"


def random_command(sequence, issued_s=0.0):
    bits = np.random.default_rng(sequence).integers(0, 2, 256)
    return Command(sequence, issued_s, Pattern.from_states(bits, REFLECTIONS))


def eventually(condition, patience_s=30.0):
    deadline_s = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        time.sleep(0.002)
    return result


@contextmanager
def feeding(config, clock=lambda: 0.0, driver=None):
    """A running Feeder, with what it says in `.reports`. On the default clock nothing is stale."""
    reports = []
    feeder = Feeder(driver or load_driver(config), config, clock, reports.append)
    feeder.reports = reports
    feeder.start()
    try:
        yield feeder
    finally:
        feeder.stop()
