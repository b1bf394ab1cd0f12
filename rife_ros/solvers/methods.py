"""The paper's five methods behind one interface."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rife_ros.config.control import SolverConfig
from rife_ros.model.a_tilde import ATilde
from rife_ros.model.channel import Channel
from rife_ros.model.link import unit_phasors
from rife_ros.solvers.candidates import realisable
from rife_ros.solvers.fair_rife import fair_rife
from rife_ros.solvers.flattening import flattening_rad
from rife_ros.support.arrays import Complexes


@dataclass(frozen=True)
class Proposal:
    beam: Complexes  # (rows, columns): reflections that the panel can show
    bound_db: float | None = None  # from a relaxation, under the jitter that the method assumed


Method = Callable[[Channel, SolverConfig, np.random.Generator], Proposal]


def propose(channel: Channel, config: SolverConfig, rng: np.random.Generator) -> Proposal:
    """Run `config.method` as published."""
    return METHODS[config.method](channel, config, rng)


def _fair_rife(channel: Channel, config: SolverConfig, rng: np.random.Generator) -> Proposal:
    a_tilde = ATilde.from_channel(channel, config.jitter_model)
    return Proposal(fair_rife(channel, a_tilde, rng, config.draws))


def _rife(channel: Channel, config: SolverConfig, rng: np.random.Generator) -> Proposal:
    from rife_ros.solvers.rife import rife  # slow to import, and most flights never need it

    a_tilde = ATilde.from_channel(channel, config.jitter_model)
    return Proposal(*rife(channel, a_tilde, rng, config.relaxation_draws))


def _flattening(channel: Channel, config: SolverConfig, rng: np.random.Generator) -> Proposal:
    return Proposal(realisable(channel.panel, unit_phasors(flattening_rad(channel))))


def _ignoring_jitter(method: Method) -> Method:
    return lambda channel, config, rng: method(channel.steady(), config, rng)


METHODS: dict[str, Method] = {
    "fair_rife": _fair_rife,
    "rife": _rife,
    "fair_agnostic": _ignoring_jitter(_fair_rife),
    "agnostic": _ignoring_jitter(_rife),
    "flattening": _flattening,
}
