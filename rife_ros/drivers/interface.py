"""What a board must do to be driven."""

from abc import ABC, abstractmethod

import numpy as np

from rife_ros.config import Config
from rife_ros.model.pattern import Pattern
from rife_ros.support.arrays import Integers


class Glitch(Exception):
    """The connection is sound, but what the panel shows is in doubt: write the pattern again.

    Diagnostics count glitches by their text, so keep it short and fixed, as in "lost reply".
    """


class PanelDriver(ABC):
    """One board. Only `write` is required.

    One thread, which does nothing else, calls every method, so they may block. Any exception but
    `Glitch` means that the board is gone: it is closed, and opened again until that works.
    """

    def __init__(self, config: Config) -> None:
        """Refuse a configuration that cannot work with InputError. Touch no hardware yet."""
        self.config = config

    def open(self) -> None:
        """Connect."""
        return

    @abstractmethod
    def write(self, pattern: Pattern) -> float | None:
        """Return once the pattern is in effect, optionally with the seconds since it was."""

    def read_back(self) -> Integers | None:
        """The states (N,) that the board says it shows, or None if it cannot say."""
        return None

    def confirm(self, pattern: Pattern | None) -> None:
        """Raise Glitch unless the board shows `pattern`. With None, only see that it answers."""
        states = self.read_back()
        if states is None or pattern is None:
            return
        if not np.array_equal(np.ravel(states), pattern.state):
            raise Glitch("wrong pattern read back")

    def listen(self) -> None:
        """Called about 20 times a second while there is nothing to write. Must be quick."""
        return

    def close(self) -> None:
        """Disconnect, leaving the pattern as it is. Also called after a failed `open`."""
        return

    def details(self) -> dict[str, str]:
        """Facts for the diagnostics and `rife panel probe`, from memory."""
        return {}

    def warnings(self) -> list[str]:
        """What the operator should mend, each with its cure."""
        return []
