"""What every reader returns: the recorded quantities, in ENU and FLU, on the recorder's clock."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rife_ros.flights import quaternions
from rife_ros.flights.track import Track, lateness_s
from rife_ros.model.frames import attitude_from_ned_frd, enu_from_ned, flu_from_frd
from rife_ros.support.errors import InputError

_TRACKS = ("attitude", "rates", "position", "velocity", "landed")


@dataclass(frozen=True)
class Recording:
    attitude: Track  # quaternions, w first
    rates: Track | None = None  # body frame, rad/s
    position: Track | None = None
    velocity: Track | None = None  # world frame, at the times of `position`
    landed: Track | None = None  # the autopilot's flag: 1 or 0
    notes: tuple[str, ...] = ()  # what was chosen
    warnings: tuple[str, ...] = ()  # what is damaged or doubtful

    def noting(self, *notes: str) -> "Recording":
        return replace(self, notes=(*self.notes, *notes))

    def warning(self, *warnings: str) -> "Recording":
        return replace(self, warnings=(*self.warnings, *warnings))

    def from_ned(self) -> "Recording":
        """For tracks that were filled with NED and FRD values."""

        def turned(track: Track | None, function: Callable) -> Track | None:
            return None if track is None else track.mapped(function)

        with np.errstate(invalid="ignore", over="ignore"):
            return replace(
                self,
                attitude=self.attitude.mapped(attitude_from_ned_frd),
                rates=turned(self.rates, flu_from_frd),
                position=turned(self.position, enu_from_ned),
                velocity=turned(self.velocity, enu_from_ned),
            )

    def tidied(self) -> "Recording":
        """In time order, and without the tracks that hold nothing.

        Late rows are dropped, as they are in flight: sorting would let a later row change the past.
        """
        ordered = self._each(lambda track: track.where(lateness_s(track.t_s) == 0))
        if quaternions.is_attitude(ordered.attitude.values).sum() < 2:
            raise InputError("it holds fewer than two usable attitudes; give a longer recording")
        if ordered.attitude.t_s[-1] == ordered.attitude.t_s[0]:
            raise InputError("its time stands still; give a recording with a running clock")
        for name in _TRACKS[1:]:
            track = getattr(ordered, name)
            if track is not None and not len(track.finite()):
                ordered = replace(ordered, **{name: None})  # type: ignore[arg-type]
        if late := len(self.attitude) - len(ordered.attitude):
            return ordered.warning(f"left out {late} samples whose time is broken or runs back")
        return ordered

    def from_zero(self) -> "Recording":
        """With t = 0 on the first attitude."""
        first_s = self.attitude.t_s[0]
        return self._each(lambda track: replace(track, t_s=track.t_s - first_s))

    def _each(self, change: Callable[[Track], Track]) -> "Recording":
        tracks = {name: getattr(self, name) for name in _TRACKS}
        changed = {name: change(track) for name, track in tracks.items() if track is not None}
        return replace(self, **changed)  # type: ignore[arg-type]
