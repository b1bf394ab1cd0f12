import pytest

from rife_ros.config.control import ControlConfig
from rife_ros.control.timing import LoopTiming


def reported(issued_s, latency_s):
    timing = LoopTiming(ControlConfig(rate_hz=50.0, latency_s=0.01))
    for time_s in issued_s:
        timing.report(time_s, time_s + latency_s)
    return timing


def test_the_configuration_stands_in_until_there_are_reports():
    timing = reported([0.0], 0.3)
    assert (timing.latency_s, timing.hold_s) == (0.01, 0.02)


def test_a_slow_panels_latency_and_pace_are_learnt_and_an_outage_changes_neither():
    timing = reported([0.1 * tick for tick in range(20)], 0.06)
    timing.report(4.0, 4.9)
    assert (timing.latency_s, timing.hold_s) == pytest.approx((0.06, 0.1))


def test_a_panel_that_misses_every_third_tick_has_the_mean_pace():
    timing = reported([0.02 * tick for tick in range(60) if tick % 3], 0.02)
    assert timing.hold_s == pytest.approx(0.03, rel=0.02)


@pytest.mark.parametrize("latency_s", [-0.5, 86400.0, float("nan")])
def test_reports_from_another_clock_are_ignored(latency_s):
    assert reported(range(10), latency_s).latency_s == 0.01
