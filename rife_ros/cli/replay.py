"""rife replay: the link that a recorded flight would have had."""

import argparse
from pathlib import Path

from rife_ros.analysis.replay import replay
from rife_ros.analysis.results import (
    QUICK_FILES,
    RESULT_FILES,
    describe,
    fill_results,
    results_folder,
)
from rife_ros.cli.arguments import finite
from rife_ros.cli.recording import add_recording_arguments, open_recording
from rife_ros.config import load_config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", type=Path, help="a parameter file; without one, the paper's scene")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    add("--quick", action="store_true", help="skip the comparisons and the report")
    add(
        "--threshold-db",
        type=finite,
        metavar="DB",
        help="count the time below this SNR; the default is radio.required_snr_db",
    )
    add_recording_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    config = load_config(arguments.config, arguments.settings)
    if arguments.threshold_db is not None:
        config = config.changed({"radio.required_snr_db": arguments.threshold_db})
    names = QUICK_FILES if arguments.quick else RESULT_FILES
    with results_folder(arguments.out, names) as folder:
        flight = open_recording(arguments)
        log = replay(flight, config)
        summary = fill_results(folder, flight, config, log, arguments.quick)
    print(describe(summary))
    print(f"Wrote {', '.join(names)} in {arguments.out}")
    return 0
