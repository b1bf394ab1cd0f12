"""Keeps simulated time from running ahead of the beam's control loop."""

import math

from rife_ros.sim.airframe import STEP_S

PATIENCE_S = 3.0
_TICKS_TO_TRUST_AGAIN = 5  # a slower controller's late command can pass for the next tick's


class Pacer:
    """Holds the clock half a period after each of the controller's ticks until its command is out.

    A busy machine then slows the simulation, and loses no command. It takes hold once ticks
    in a row have been answered, and lets go when one is not answered in PATIENCE_S of real time,
    so a flight goes on without a controller, or with one at another rate.
    """

    def __init__(self, rate_hz: float) -> None:
        self.holding = False
        self._period_s = 1 / rate_hz
        self._tick = -math.inf  # the latest answered; ticks are whole multiples of the period
        self._in_a_row, self._needed_in_a_row = 0, 2
        self._waiting_since_s: float | None = None

    def answered(self, issued_s: float) -> None:
        tick = math.floor(issued_s / self._period_s + 1e-6)
        self._in_a_row = self._in_a_row + 1 if tick == self._tick + 1 else 1
        self.holding = self.holding or self._in_a_row >= self._needed_in_a_row
        self._tick, self._waiting_since_s = tick, None

    def may_advance(self, simulated_s: float, real_s: float) -> bool:
        """Whether the clock, now at `simulated_s`, may take another step."""
        since_tick_s = simulated_s - (self._tick + 1) * self._period_s
        if not self.holding or since_tick_s < max(self._period_s / 2 - STEP_S, 0.0) - 1e-9:
            return True
        if self._waiting_since_s is None:
            self._waiting_since_s = real_s
        if real_s - self._waiting_since_s >= PATIENCE_S:
            self.holding, self._needed_in_a_row = False, _TICKS_TO_TRUST_AGAIN
        return not self.holding
