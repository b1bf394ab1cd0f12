"""The figures of summary.json, and the same in a few lines for the terminal."""

from typing import Any

import numpy as np

from rife_ros.analysis.evaluation import OURS, TITLES, Evaluation
from rife_ros.analysis.scoring import Score
from rife_ros.model.link import multicast_rate_bit_s_hz
from rife_ros.support.arrays import Reals

FORMAT = 1
Summary = dict[str, Any]


def summarise(evaluation: Evaluation) -> Summary:
    """Plain Python values. None stands for a figure that does not exist."""
    log, instants, attitude = evaluation.log, evaluation.instants, evaluation.attitude
    flight, config = evaluation.flight, evaluation.config
    threshold_db = config.radio.required_snr_db
    links = {name: _link(score, threshold_db) for name, score in evaluation.scores.items()}
    group_snr_db = evaluation.scores[OURS].group_snr_db.T
    issuing_s = log.issued_s[-1] - log.issued_s[0]
    forecast_known = np.isfinite(attitude.miss_deg)
    summary = {
        "format": FORMAT,
        "generator": "rife_ros",
        "flight": {
            "name": flight.name,
            "start_s": float(flight.start_s),
            "end_s": float(flight.end_s),
            "notes": list(flight.notes),
        },
        "updates": len(log),
        "rate_hz": _rounded((len(log) - 1) / issuing_s) if issuing_s > 0 else None,
        "latency_ms": _rounded(1e3 * log.latency_s),
        "update_ms": _percentiles(log.update_ms, median=50, p99=99, max=100),
        "threshold_db": threshold_db,
        **links.pop(OURS),
        "groups": {
            name: _percentiles(snr_db, p5=5, median=50)
            for name, snr_db in zip(evaluation.scene.targets.group_names, group_snr_db, strict=True)
        },
        "scored": {
            "basis": instants.basis,
            "instants": len(instants.times_s),
            "scored_s": _rounded(instants.scored_s),
            "settling_s": _rounded(instants.settling_s),
            "ground_s": _rounded(instants.ground_s),
            "unknown_s": _rounded(instants.unknown_s),
        },
        "attitude_std_deg": [_rounded(value) for value in attitude.true_rpy_deg.std(axis=0)],
        "forecast": {
            "miss_deg": _percentiles(attitude.miss_deg[forecast_known], median=50, p95=95),
            "share_inside_95": _rounded(attitude.inside_95[forecast_known].mean()),
        }
        if forecast_known.any()
        else None,
        "faults": {name: int(count) for name, count in log.faults.items()},
        "warnings": [*evaluation.caveats, *log.warnings],
        "settings": {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in config.to_parameters().items()
        },
    }
    return {**summary, "comparisons": links} if links else summary


def links_of(summary: Summary) -> dict[str, Summary]:
    """The link figures of each way of aiming, ours first, by the keys of TITLES."""
    return {OURS: summary, **summary.get("comparisons", {})}


def describe(summary: Summary) -> str:
    below = f"below {summary['threshold_db']:g} dB"
    header = f"{'Worst user':26}{'5th pct':>10}{'median':>10}{below:>15}{'multicast rate':>17}"
    rows = [
        f"{TITLES[name]:26}"
        f"{link['worst_user_snr_db']['p5']:7.1f} dB{link['worst_user_snr_db']['median']:7.1f} dB"
        f"{link['share_below_threshold']:15.1%}"
        f"{link['multicast_rate_bit_s_hz']['mean']:8.2f} bit/s/Hz"
        for name, link in links_of(summary).items()
    ]
    update_ms = summary["update_ms"]
    updates = (
        f"{summary['updates']} updates took {update_ms['median']:.2f} ms at the median"
        f" and {update_ms['p99']:.2f} ms at the 99th percentile."
    )
    return "\n".join([header, *rows, "", describe_scored_time(summary), updates])


def describe_scored_time(summary: Summary) -> str:
    scored = summary["scored"]
    where = {"airborne": " of flight", "ground": " on the ground", "settling": ""}[scored["basis"]]
    reasons = {"settling_s": "at the start", "ground_s": "on the ground", "unknown_s": "in gaps"}
    left_out = [f"{scored[key]:.1f} s {why}" for key, why in reasons.items() if scored[key] >= 0.05]
    rest = f"; left out {', '.join(left_out)}" if left_out else ""
    return f"Scored {scored['scored_s']:.1f} s{where}{rest}."


def _link(score: Score, threshold_db: float) -> Summary:
    snr_db = score.worst_snr_db
    rate = multicast_rate_bit_s_hz(snr_db)
    return {
        "worst_user_snr_db": _percentiles(snr_db, p5=5, median=50),
        "share_below_threshold": _rounded(np.mean(snr_db < threshold_db)),
        "multicast_rate_bit_s_hz": {"mean": _rounded(rate.mean()), **_percentiles(rate, p5=5)},
    }


def _percentiles(values: Reals, **percent: float) -> dict[str, float | None]:
    return {name: _rounded(np.percentile(values, level)) for name, level in percent.items()}


def _rounded(value: Any) -> float | None:
    return round(float(value), 5) if np.isfinite(value) else None
