"""How much of the forecast's uncertainty the beam in flight should cover."""

import math
from dataclasses import replace

from rife_ros.model.channel import Channel

FREE_BEAMWIDTHS = 0.12  # so little jitter is covered at once, by reshaping the lobes
WIDENING_S = 0.7  # beyond that, the covered jitter grows e-fold in this time


class Hedge:
    """A wide beam takes many updates to form and costs every user several dB meanwhile.

    That pays in lasting turbulence or when the input has gone stale. In a manoeuvre of half a second
    it does not, and the sharp beam's 5th percentile is about 3 dB higher. So widening is gradual.
    """

    def __init__(self) -> None:
        self._covered_beamwidths = math.inf
        self._last_s = -math.inf

    def limited(self, channel: Channel, now_s: float) -> Channel:
        elapsed_s, self._last_s = min(max(now_s - self._last_s, 0.0), 10.0), now_s
        most = max(self._covered_beamwidths, FREE_BEAMWIDTHS) * math.exp(elapsed_s / WIDENING_S)
        jitter = channel.jitter_beamwidths
        self._covered_beamwidths = min(jitter, most)
        if jitter <= most:
            return channel
        return replace(channel, covariance_rad2=channel.covariance_rad2 * (most / jitter) ** 2)
