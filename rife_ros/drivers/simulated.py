"""A panel that exists only in the driver's reports."""

import time

from rife_ros.drivers.interface import PanelDriver
from rife_ros.model.pattern import Pattern


class SimulatedPanel(PanelDriver):
    """Of any size and bit depth, and as slow as `driver.simulated_delay_s` says."""

    def write(self, pattern: Pattern) -> None:
        if delay_s := self.config.driver.simulated_delay_s:
            time.sleep(delay_s)
