"""`rife convert`: any recording as a flight table."""

import argparse
from pathlib import Path

from rife_ros.cli.arguments import positive
from rife_ros.cli.recording import add_recording_arguments, open_recording
from rife_ros.config import load_config
from rife_ros.flights.table_writer import write_table
from rife_ros.support.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    parser.add_argument("out", type=Path, metavar="OUT.csv", help="the table to write")
    parser.add_argument(
        "--rate",
        type=positive,
        metavar="HZ",
        help="write evenly spaced rows, joined with the gyro, in place of the recorded attitudes",
    )


def run(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config, arguments.settings)
    out: Path = arguments.out
    if out.exists() and arguments.flight.exists() and out.samefile(arguments.flight):
        raise InputError(f"{out} is the recording itself; give another name for the table")
    flight = open_recording(arguments, config, needs_position=False)
    rows = write_table(flight, out, arguments.rate)
    print(f"{out}: {rows} rows, {flight.end_s - flight.start_s:.1f} s")
    return 0
