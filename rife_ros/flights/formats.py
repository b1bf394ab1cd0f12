"""Tells a recording's format by its content, and hands it to that format's reader."""

from pathlib import Path
from typing import Any

from rife_ros.flights.flight import Flight
from rife_ros.flights.options import ReadOptions
from rife_ros.flights.table import read_table
from rife_ros.support.errors import InputError


def read_flight(path: Path | str, **options: Any) -> Flight:
    """Read a recording of any format. `options` are the fields of `ReadOptions`."""
    path = Path(path)
    try:
        recording = read_table(path, ReadOptions(**options))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Flight.from_recording(recording, path.name)
