"""Search over the states that a real panel has: any number, at any phases, with any loss."""

import numpy as np

from rife_ros.model.link import unit_phasors
from rife_ros.solvers.candidates import nearest_states
from rife_ros.solvers.objectives import Objective
from rife_ros.support.arrays import Complexes, Integers, Reals

_TRIALS = 16


def roundings(states: Complexes, phase_rad: Reals, count: int) -> Integers:
    """(count, rows, columns): a beam's common phase is free, and each choice rounds differently."""
    offset_rad = np.arange(count) * (2 * np.pi / len(states) / count)
    return nearest_states(states, unit_phasors(phase_rad + offset_rad[:, None, None]))


def improve_states(
    objective: Objective, states: Complexes, start: Integers, steps: int, tolerance: float
) -> tuple[Integers, float]:
    """Change elements while that gains more than `tolerance`; gives the states and their value.

    In each step the gradient nominates a few changes. They are scored exactly, each alone and
    in growing batches, and the best is kept. So the result is never worse than the start.
    """
    states = states.astype(np.complex64)
    state = start.copy()
    flat = state.reshape(-1)
    for _ in range(steps):
        beam = states[state]
        value, gradient = objective.gradient(beam)
        wanted = nearest_other(states, gradient.ravel(), flat)
        change = states[wanted] - beam.ravel()
        element = np.argsort(-(gradient.ravel() * change).real)[:_TRIALS]
        values = objective.values_after(beam, element, change[element])
        batched, last = divmod(int(values.argmax()), len(element))
        if not values[batched, last] > value + tolerance:
            break
        chosen = element[0 if batched else last : last + 1]
        flat[chosen] = wanted[chosen]
        value = float(values[batched, last])
    return state, value


def nearest_other(states: Complexes, gradient: Complexes, state: Integers) -> Integers:
    promise = (gradient[:, None] * states).real
    promise[np.arange(len(state)), state] = -np.inf
    return promise.argmax(axis=1)
