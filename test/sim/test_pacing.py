import pytest

from rife_ros.sim.pacing import PATIENCE_S, Pacer


def stops_at_s(pacer, from_s):
    """Where the clock is held, or None if it runs for a second."""
    times_s = (from_s + 0.004 * step for step in range(250))
    return next((time_s for time_s in times_s if not pacer.may_advance(time_s, 0.0)), None)


def pacer_after(*issued_s, rate_hz=50.0):
    pacer = Pacer(rate_hz)
    for time_s in issued_s:
        pacer.answered(time_s)
    return pacer


def test_it_runs_free_without_a_controller_or_with_one_at_another_rate():
    assert stops_at_s(pacer_after(), 7.0) is None
    assert stops_at_s(pacer_after(7.0, 7.1, 7.2), 7.2) is None


@pytest.mark.parametrize("lateness_s", [0.0, 0.008])
def test_it_holds_the_clock_within_the_next_period_however_late_the_last_command(lateness_s):
    pacer = pacer_after(7.0, 7.02 + lateness_s)
    assert stops_at_s(pacer, 7.028) == pytest.approx(7.048)
    pacer.answered(7.048)
    assert stops_at_s(pacer, 7.048) == pytest.approx(7.068)


@pytest.mark.parametrize("rate_hz", [7.0, 30.0, 200.0])
def test_the_clock_always_reaches_the_tick_that_it_waits_for(rate_hz):
    pacer = pacer_after(1 / rate_hz, 2 / rate_hz, rate_hz=rate_hz)
    assert 3 / rate_hz <= stops_at_s(pacer, 0.0) < 4 / rate_hz


def test_it_lets_go_of_a_silent_controller_and_takes_hold_when_it_is_back():
    pacer = pacer_after(7.0, 7.02)
    assert not pacer.may_advance(7.048, 100.0)
    assert not pacer.may_advance(7.048, 100.0 + 0.9 * PATIENCE_S)
    assert pacer.may_advance(7.048, 100.0 + PATIENCE_S)
    assert stops_at_s(pacer, 7.052) is None
    pacer.answered(9.0)
    pacer.answered(9.02)
    assert stops_at_s(pacer, 9.02) is None
    for time_s in (9.04, 9.06, 9.08):
        pacer.answered(time_s)
    assert stops_at_s(pacer, 9.08) == pytest.approx(9.108)
