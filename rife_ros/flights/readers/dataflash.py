"""Reads an ArduPilot DataFlash log, binary or as text."""

import os
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.DFReader import DFReader_binary, DFReader_text

from rife_ros.flights import quaternions
from rife_ros.flights.options import ReadOptions
from rife_ros.flights.readers.choice import assemble
from rife_ros.flights.readers.damage import CUT_SHORT, DAMAGED, library_at_work
from rife_ros.flights.readers.topic import Gatherer, Topic, from_ned, local_positions_m, stacked
from rife_ros.flights.recording import Recording
from rife_ros.support.progress import Progress

# The best source of each quantity comes first. XKF1, NKF1 and EKF1 are three generations of filter.
_MESSAGES = ("ATT", "XKF1", "NKF1", "EKF1", "POS", "AHR2", "IMU")
_FIELDS = (
    *("Roll", "Pitch", "Yaw", "GyrX", "GyrY", "GyrZ"),
    *("PN", "PE", "PD", "VN", "VE", "VD", "Lat", "Lng", "RelHomeAlt"),
)
_LANDED_OF_EVENT = {18: 1.0, 28: 0.0}  # LAND_COMPLETE and NOT_LANDED
_PADDING_BYTES = 528  # a whole log can end in this much of an unused page


class _BinaryLog(DFReader_binary):
    def init_clock(self) -> None:
        """The time since boot will do; the search for GPS time can read the whole log."""

    def init_arrays_fast(self, progress_callback: Any = None) -> None:
        """The compiled indexer ends the whole process when it meets damage."""
        self.init_arrays(progress_callback)

    def init_arrays(self, progress_callback: Any = None) -> None:
        with Path(os.devnull).open("w") as sink, redirect_stderr(sink):  # a line for each bad byte
            super().init_arrays(progress_callback)


def read_dataflash(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        is_binary = file.read(1) == b"\xa3"
    with (
        Progress(f"reading {path.name}", path.stat().st_size) as progress,
        library_at_work("this ArduPilot log is too damaged to read; copy it from the drone again"),
    ):
        log = (_BinaryLog if is_binary else DFReader_text)(str(path))
        try:
            topics = _read_topics(log, progress)
            damage = _damage(log) if is_binary else []
        finally:
            log.close()
    return assemble(topics, options, "ATT (see LOG_BITMASK)").warning(*damage)


def _read_topics(log: Any, progress: Progress) -> list[Topic]:
    gathered: dict[tuple[str, int | None], Gatherer] = {}
    events, time_s = [], np.nan
    while (message := log.recv_match(type={*_MESSAGES, "EV"})) is not None:
        kind, columns = message.get_type(), message.fmt.colhash
        # Old logs count milliseconds, and their events have no time of their own.
        if "TimeUS" in columns or "TimeMS" in columns:
            time_s = message.TimeUS / 1e6 if "TimeUS" in columns else message.TimeMS / 1e3
        if kind == "EV":
            if message.Id in _LANDED_OF_EVENT and np.isfinite(time_s):
                events.append((time_s, _LANDED_OF_EVENT[message.Id]))
            continue
        # New logs number the filter's cores and the IMUs within one message type.
        key = kind, message.C if "C" in columns else message.I if "I" in columns else None
        if key not in gathered:
            gathered[key] = Gatherer(message, [name for name in _FIELDS if name in columns])
        gathered[key].add(message, time_s)
        progress.show(log.offset)
    topics = [_topic(*key, gatherer) for key, gatherer in gathered.items()]
    if any(not landed for _, landed in events):  # planes and rovers never say that they took off
        flags = np.array([(0.0, 1 - events[0][1]), *events])
        topics.append(Topic("EV", (0,), flags[:, 0], {"landed": flags[:, 1:]}))
    return topics


def _topic(kind: str, instance: int | None, gatherer: Gatherer) -> Topic:
    fields, parts = gatherer.fields, {}
    if "Roll" in fields:
        rpy_deg = stacked(fields, "Roll", "Pitch", "Yaw")
        parts["attitude"] = quaternions.from_rpy(np.radians(rpy_deg))
    if "GyrX" in fields:
        parts["rates"] = stacked(fields, "GyrX", "GyrY", "GyrZ")
    if "PN" in fields:
        parts["position"] = stacked(fields, "PN", "PE", "PD")
        parts["velocity"] = stacked(fields, "VN", "VE", "VD")
    parts = from_ned(parts)
    if "RelHomeAlt" in fields:
        parts["position"] = local_positions_m(fields["Lat"], fields["Lng"], fields["RelHomeAlt"])
    name = kind if instance is None else f"{kind}[{instance}]"
    return Topic(name, (_MESSAGES.index(kind), instance or 0), gatherer.arrivals_s, parts)


def _damage(log: _BinaryLog) -> list[str]:
    """In a sound log, the messages fill the file."""
    ends = [
        (offsets[-1] + log.formats[kind].len, len(offsets) * log.formats[kind].len)
        for kind, offsets in enumerate(log.offsets)
        if offsets and kind in log.formats
    ]
    if sum(size for _, size in ends) < log.data_len - _PADDING_BYTES:
        return [DAMAGED]
    return [CUT_SHORT] if max(ends, default=(0, 0))[0] > log.data_len else []
