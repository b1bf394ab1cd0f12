"""From Gaussian draws to the best beam that the panel can show."""

from collections.abc import Callable

import numpy as np

from rife_ros.model.a_tilde import ATilde
from rife_ros.model.channel import Channel
from rife_ros.model.panel import Panel
from rife_ros.model.pattern import Pattern
from rife_ros.support.arrays import Complexes, Integers

_ELEMENTS_AT_ONCE = 2**17


def best_draw(
    channel: Channel, a_tilde: ATilde, draw: Callable[[int], Complexes], count: int
) -> Complexes:
    """Gaussian randomisation: of `count` draws, the one with the best worst mean SNR.

    `draw(n)` gives n draws (n, rows, columns). The result is (rows, columns).
    """
    batch = max(1, _ELEMENTS_AT_ONCE // channel.panel.elements)
    winners = []
    for done in range(0, count, batch):
        beams = realisable(channel.panel, draw(min(batch, count - done)))
        worst = (a_tilde.mean_power(beams) * channel.worth).min(axis=1)
        winners.append((worst.max(), beams[worst.argmax()].copy()))
    return max(winners, key=lambda winner: winner[0])[1]


def realisable(panel: Panel, beams: Complexes) -> Complexes:
    """Keep each element's phase as nearly as the panel can, and reflect all that it can."""
    if panel.states is None:
        return (beams * (1 / np.maximum(np.abs(beams), 1e-20))).astype(np.complex64, copy=False)
    return panel.states.astype(np.complex64)[nearest_states(panel.states, beams)]


def nearest_states(states: Complexes, beams: Complexes) -> Integers:
    """Each element's state that adds most along the wanted phase, so lossy ones count less."""
    wanted = np.stack([beams.real, beams.imag], axis=-1)
    return (wanted @ np.array([states.real, states.imag], np.float32)).argmax(axis=-1)


def as_pattern(panel: Panel, beam: Complexes) -> Pattern:
    """The command for a beam that is already realisable."""
    if panel.states is None:
        return Pattern.from_phases(np.angle(beam))
    state = np.abs(beam[..., None] - panel.states.astype(np.complex64)).argmin(axis=-1)
    return Pattern.from_states(state, panel.states)
