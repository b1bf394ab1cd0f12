"""Noise with a memory, from which gusts and sensor drift are made."""

import numpy as np
from numpy.typing import ArrayLike

from rife_ros.support.arrays import Reals


class GaussMarkov:
    """Independent processes of unit variance and autocorrelation exp(-|t| / time_s)."""

    def __init__(self, times_s: ArrayLike, step_s: float, random: np.random.Generator) -> None:
        self.kept = np.exp(-step_s / np.asarray(times_s, float))
        self._fresh = np.sqrt(1 - self.kept**2)
        self._random = random
        self.value = random.standard_normal(self.kept.shape)

    def step(self) -> Reals:
        draw = self._random.standard_normal(self.kept.shape)
        self.value = self.kept * self.value + self._fresh * draw
        return self.value
