import json

import pytest

from helpers.synthetic_flights import TEAM, Wobble, random_log
from rife_ros.analysis.results import QUICK_FILES, fill_results, results_folder
from rife_ros.support.errors import InputError


def write(out, **options):
    log = random_log(TEAM, [0.0])[0]
    with results_folder(out, QUICK_FILES) as folder:
        return fill_results(folder, Wobble().flight(1.2), TEAM, log, quick=True, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_summary_is_strict_json_and_takes_extra_figures(tmp_path):
    summary = write(tmp_path, extra_summary={"wind_m_s": 5.0})
    saved = json.loads((tmp_path / "summary.json").read_text(), parse_constant=pytest.fail)
    assert saved == summary
    assert (saved["format"], saved["updates"], saved["wind_m_s"]) == (1, 1, 5.0)
    assert saved["forecast"] is None


def test_unrelated_files_stay_even_with_a_name_of_ours(tmp_path):
    theirs = {"notes.txt": b"mine", "report.html": b"<p>my thesis</p>"}
    for name, content in theirs.items():
        (tmp_path / name).write_bytes(content)
    write(tmp_path)
    write(tmp_path)
    assert contents(tmp_path).keys() == {*theirs, "commands.npz", "summary.json"}
    assert contents(tmp_path).items() >= theirs.items()


def test_an_unrelated_file_in_the_way_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text('{"of": "something else"}')
    with pytest.raises(InputError, match=r"summary\.json exists.*--out"):
        write(tmp_path)
    assert contents(tmp_path) == {"summary.json": b'{"of": "something else"}'}


def test_a_failure_half_way_leaves_things_as_they_were(tmp_path):
    write(tmp_path / "earlier")
    before = contents(tmp_path / "earlier")
    for name in ("earlier", "new"):
        with pytest.raises(ValueError, match="JSON"):
            write(tmp_path / name, extra_summary={"broken": float("nan")})
    assert contents(tmp_path / "earlier") == before
    assert [path.name for path in tmp_path.iterdir()] == ["earlier"]
