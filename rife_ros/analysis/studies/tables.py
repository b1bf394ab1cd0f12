"""Runs trials on all cores, and gathers each experiment's outcomes into a table."""

import csv
import multiprocessing
import signal
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from rife_ros.analysis.studies.experiments import Experiment
from rife_ros.analysis.studies.trials import CDF_SHARES, CUT_OFFSETS_DEG, Outcome, Trial, run_trial
from rife_ros.config import Config
from rife_ros.support.progress import Progress

Row = dict[str, Any]


def run_trials(
    base: Config, trials: Iterable[Trial], attitudes: int, workers: int | None
) -> dict[Trial, Outcome]:
    """Experiments share many trials, and each runs once."""
    # The largest panels go first, so that no core is left with one at the end.
    unique = sorted(dict.fromkeys(trials), key=lambda trial: -trial.side)
    outcomes = {}
    context = multiprocessing.get_context("spawn")
    with (
        context.Pool(workers, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool,
        Progress(f"{len(unique)} trials", len(unique)) as progress,
    ):
        results = pool.imap(partial(run_trial, base, attitudes=attitudes), unique)
        for trial, outcome in zip(unique, results, strict=True):
            outcomes[trial] = outcome
            progress.show(len(outcomes))
    return outcomes


def tabulate(experiment: Experiment, outcomes: Mapping[Trial, Outcome]) -> list[Row]:
    rows = []
    for scene, contender in product(experiment.scenes, experiment.contenders):
        for trials in experiment.points(scene, contender):
            found = _rows_of_point(experiment, trials[0], [outcomes[trial] for trial in trials])
            rows += [{**scene, "contender": contender, **row} for row in found]
    return rows


def _rows_of_point(experiment: Experiment, trial: Trial, outcomes: list[Outcome]) -> Iterator[Row]:
    if experiment.kind == "sweep":
        means = {
            name: np.mean([outcome.figures[name] for outcome in outcomes])
            for name in experiment.figures
        }
        yield {experiment.swept: getattr(trial, experiment.swept), **means}
    elif experiment.kind == "cdf":
        pooled_db = np.quantile([outcome.cdf_db for outcome in outcomes], CDF_SHARES)
        for snr_db, share in zip(pooled_db, CDF_SHARES, strict=True):
            yield {"snr_db": snr_db, "share": share}
    else:
        for index, offset_deg in enumerate(CUT_OFFSETS_DEG):
            cuts = {f"{name}_gain_db": cut[index] for name, cut in outcomes[0].cuts_db.items()}
            yield {"offset_deg": offset_deg, **cuts}


def is_our_table(path: Path) -> bool:
    with path.open("rb") as file:
        return b"contender" in file.readline(1000).split(b",")


def write_csv(path: Path, rows: list[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.5g}" if isinstance(v, float) else v for k, v in row.items()})
