"""Predicts the turn about each axis from a mixture of Gaussian processes.

Each hypothesis says that the motion is the drone's habits plus, perhaps, one manoeuvre of one
size. That gives the past rates x and the future rates y a joint covariance C, and so

    p(hypothesis | x) ∝ prior · N(x; 0, Cxx)
    y | x, hypothesis ~ N(Cyx Cxx⁻¹ x, Cyy - Cyx Cxx⁻¹ Cxy)

In a hover the habits explain x, and the forecast continues their oscillation. A few samples into
a manoeuvre they no longer can: the forecast then follows the manoeuvre, and its variance leaps.
"""

import numpy as np

from rife_ros.estimation.habits import Habits
from rife_ros.estimation.manoeuvres import MANOEUVRES, random_walk
from rife_ros.estimation.stencil import Stencil
from rife_ros.estimation.trail import Trail
from rife_ros.support.arrays import Reals

HABIT_GAINS = (0.4, 1.0, 2.5)
WALKS = (0.01, 0.05)
MANOEUVRE_GAIN = 1.0
MANOEUVRE_ODDS = 0.01
TEMPER = 1.0
RIDGE = 1e-4
NOISE_RAD2_S2 = 1e-7
YOUNG_S = 2.0


class Mixture:
    """M hypotheses for each of the three body axes."""

    def __init__(self, stencil: Stencil, trail: Trail) -> None:
        self.stencil = stencil
        self._habits = Habits(stencil)
        offsets_s, past = stencil.offsets_s, stencil.past
        added = [size**2 * random_walk(offsets_s) for size in WALKS]
        for manoeuvre in MANOEUVRES:
            covariance = manoeuvre.covariance(offsets_s)
            added += [size**2 * covariance for size in manoeuvre.sizes_rad_s]
        self._added = np.array([0.0 * added[0]] * len(HABIT_GAINS) + added)
        self._gains = np.array([*HABIT_GAINS] + [MANOEUVRE_GAIN] * len(added))[:, None, None]
        self._log_prior = np.log([1.0] * len(HABIT_GAINS) + [MANOEUVRE_ODDS] * len(added))

        count = len(self._added)
        self._filters = np.empty((3, count, len(offsets_s), past))  # whiten x, then predict y
        self._variances = np.empty((3, count, stencil.horizons))
        self._log_weights = np.empty((3, count))
        self._next_axis = 0
        self._habits.learn(trail)
        for axis in range(3):
            self._condition(axis)

    def learn(self, trail: Trail) -> None:
        """Once the habits have settled, the axes take turns, so that no update is slow."""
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
        scores = self._log_weights - (0.5 * TEMPER) * np.einsum("amp,amp->am", white, white)
        weights = np.exp(scores - scores.max(axis=1, keepdims=True))[:, None, :]
        weights /= weights.sum(axis=2, keepdims=True)
        mean = weights @ means
        variance = weights @ (self._variances + (means - mean) ** 2)
        return mean[:, 0], variance[:, 0]

    def _condition(self, axis: int) -> None:
        past = self.stencil.past
        horizons_s = self.stencil.offsets_s[past:]
        habits = self._habits.covariance(axis)
        habits = habits + np.diag(RIDGE * habits.diagonal() + NOISE_RAD2_S2)
        factor = np.linalg.cholesky(self._gains * habits + self._added)
        whiten = np.linalg.inv(factor[:, :past, :past])
        self._filters[axis, :, :past] = whiten
        self._filters[axis, :, past:] = horizons_s[:, None] * (factor[:, past:, :past] @ whiten)
        self._variances[axis] = horizons_s**2 * (factor[:, past:, past:] ** 2).sum(axis=2)
        log_scale = np.log(whiten.diagonal(axis1=1, axis2=2)).sum(axis=1)
        self._log_weights[axis] = self._log_prior + TEMPER * log_scale
