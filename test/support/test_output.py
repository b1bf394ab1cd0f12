import pytest

from rife_ros.support.errors import InputError
from rife_ros.support.output import whole_file, whole_folder


def tree(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_text() for p in folder.rglob("*")}


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    with whole_file(tmp_path / "new/a.csv") as temporary:
        temporary.write_text("one")
        assert not (tmp_path / "new/a.csv").exists()
    assert tree(tmp_path) == {"new": False, "new/a.csv": "one"}


@pytest.mark.parametrize("name", ["a.csv", "new/deep/a.csv"])
def test_an_interrupted_file_leaves_all_as_it_was(tmp_path, name):
    (tmp_path / "a.csv").write_text("one")
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / name) as temporary:
        temporary.write_text("tw")
        raise KeyboardInterrupt
    assert tree(tmp_path) == {"a.csv": "one"}


@pytest.mark.parametrize("name", ["thesis.tex", ".", "thesis.tex/a.csv"])
def test_someone_elses_file_is_not_replaced(tmp_path, name):
    (tmp_path / "thesis.tex").write_text("years")
    with pytest.raises(InputError), whole_file(tmp_path / name, lambda _: False) as temporary:
        temporary.write_text("oops")
    assert tree(tmp_path) == {"thesis.tex": "years"}


def test_a_folder_loses_its_earlier_results_and_nothing_else(tmp_path):
    for name in ("summary", "report", "notes"):
        (tmp_path / name).write_text("old")
    with whole_folder(tmp_path, ["summary", "report"]) as folder:
        (folder / "summary").write_text("new")
    assert tree(tmp_path) == {"summary": "new", "notes": "old"}


@pytest.mark.parametrize("name", [".", "new"])
def test_an_interrupted_folder_leaves_all_as_it_was(tmp_path, name):
    (tmp_path / "summary").write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_folder(tmp_path / name, ["summary"]) as folder:
        (folder / "summary").write_text("new")
        raise KeyboardInterrupt
    assert tree(tmp_path) == {"summary": "old"}


def test_an_entry_that_is_not_owned_replaces_nothing(tmp_path):
    (tmp_path / "notes").write_text("old")
    with pytest.raises(InputError, match="notes exists"), whole_folder(tmp_path, []) as folder:
        (folder / "notes").write_text("new")
    assert tree(tmp_path) == {"notes": "old"}
