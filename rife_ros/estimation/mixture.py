"""Predicts the turn about each axis from a mixture of Student-t processes.

Each hypothesis says that the motion is the drone's habits plus, perhaps, one manoeuvre. That
gives the P past rates x and the future rates y a joint covariance C, up to an unknown scale:

    d² = xᵀ Cxx⁻¹ x
    p(x | hypothesis) ∝ |Cxx|^(-1/2) (ν + d²)^(-(ν + P)/2)
    y has the mean Cyx Cxx⁻¹ x and the spread (Cyy - Cyx Cxx⁻¹ Cxy) (ν + d²) / (ν + P)

In a hover the habits explain x, and the forecast continues their oscillation. A few samples into
a manoeuvre they no longer can: the forecast then follows the manoeuvre, and its variance leaps.
"""

import numpy as np

from rife_ros.estimation.habits import Habits
from rife_ros.estimation.manoeuvres import MANOEUVRES, random_walk
from rife_ros.estimation.stencil import Stencil
from rife_ros.estimation.trail import Trail
from rife_ros.support.arrays import Reals

NU = 2.0
MANOEUVRE_ODDS = 0.06  # of each, against the habits alone
TEMPERING = 0.5  # a power of the likelihood; no hypothesis is right enough to be sure of itself
STUMBLE_RAD = 0.01  # one hypothesis is a random walk, which explains a reset too small to detect
RIDGE = 1e-5
NOISE_RAD2_S2 = 1e-7
YOUNG_S = 2.0


class Mixture:
    """M hypotheses for each of the three body axes."""

    def __init__(self, stencil: Stencil, trail: Trail) -> None:
        self.stencil = stencil
        self._habits = Habits(stencil)
        offsets_s = stencil.offsets_s
        walk = STUMBLE_RAD**2 * random_walk(offsets_s)
        manoeuvres = [manoeuvre.covariances(offsets_s) for manoeuvre in MANOEUVRES]
        self._added = np.concatenate([[np.zeros_like(walk), walk], *manoeuvres])
        count = len(self._added)
        self._log_prior = np.log([1.0] + [MANOEUVRE_ODDS] * (count - 1))

        self._filters = np.empty((3, count, len(offsets_s), stencil.past))  # whiten x; predict y
        self._spreads = np.empty((3, count, stencil.horizons))
        self._log_weights = np.empty((3, count))
        self._next_axis = 0
        self._habits.learn(trail)
        for axis in range(3):
            self._condition(axis)

    def learn(self, trail: Trail) -> None:
        """Once the habits have settled the axes take turns, so that no update is slow."""
        young = self._habits.learnt_s < YOUNG_S
        if young or self._next_axis == 0:
            self._habits.learn(trail)
        for axis in range(3) if young else (self._next_axis,):
            self._condition(axis)
        self._next_axis = (self._next_axis + 1) % 3

    def predict(self, trail: Trail) -> tuple[Reals, Reals]:
        """Mean and variance (3, H) of the turn from the trail's end to each horizon."""
        past = self.stencil.past
        rates = self.stencil.latest(trail)[:, :, None]
        filtered = (self._filters.reshape(3, -1, past) @ rates).reshape(self._filters.shape[:3])
        white, means = filtered[:, :, :past], filtered[:, :, past:]
        surprise = np.einsum("amp,amp->am", white, white) + NU
        # No overflow: the logarithm keeps the exponent within a few hundred.
        weights = np.exp(self._log_weights - TEMPERING * (NU + past) / 2 * np.log(surprise))
        weights = (weights / weights.sum(axis=1, keepdims=True))[:, None, :]
        mean = weights @ means
        variance = weights @ (self._spreads * surprise[:, :, None] + (means - mean) ** 2)
        return mean[:, 0], variance[:, 0]

    def _condition(self, axis: int) -> None:
        """Work out all that does not depend on x."""
        past = self.stencil.past
        horizons_s = self.stencil.offsets_s[past:]
        habits = self._habits.covariance(axis)
        habits = habits + np.diag(RIDGE * habits.diagonal() + NOISE_RAD2_S2)
        factor = np.linalg.cholesky(habits + self._added)
        whiten = np.linalg.inv(factor[:, :past, :past])
        self._filters[axis, :, :past] = whiten
        self._filters[axis, :, past:] = horizons_s[:, None] * (factor[:, past:, :past] @ whiten)
        spread = (factor[:, past:, past:] ** 2).sum(axis=2)
        self._spreads[axis] = horizons_s**2 / (NU + past) * spread
        log_scale = np.log(whiten.diagonal(axis1=1, axis2=2)).sum(axis=1)
        self._log_weights[axis] = self._log_prior + TEMPERING * log_scale
