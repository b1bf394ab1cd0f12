"""Output that appears whole or not at all, and never takes the place of someone else's files."""

import os
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rife_ros.support.errors import InputError


@contextmanager
def whole_file(path: Path | str, is_ours: Callable[[Path], bool] | None = None) -> Iterator[Path]:
    """Yield a temporary path, whose file becomes `path` if the block succeeds.

    An existing file is replaced, unless it has content and `is_ours` says no to it.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a regular file; give another name")
    if is_ours and path.exists() and path.stat().st_size and not is_ours(path):
        raise InputError(f"{path} exists and holds something else; remove it or give another name")
    target = path.resolve()  # write through a link, not over it
    with _workshop(target.parent, path) as workshop:
        yield workshop / target.name
        (workshop / target.name).replace(target)


@contextmanager
def whole_folder(path: Path | str, owned: Collection[str]) -> Iterator[Path]:
    """Yield a temporary folder, whose entries move into `path` if the block succeeds.

    `owned` names all that this kind of output can hold. Such entries of an earlier run are
    removed, so that two runs never mix. Everything else in the folder stays.
    """
    path = Path(path)
    if path.exists() and not path.is_dir():
        raise InputError(f"{path} is a file; give a folder for the output")
    target = path.resolve()
    # Inside an existing folder, because its parent may be read-only or on another file system.
    with _workshop(target if target.exists() else target.parent, path) as workshop:
        made, earlier = workshop / "new", workshop / "old"
        made.mkdir()
        yield made
        if not target.exists():
            made.rename(target)
            return
        entries = list(made.iterdir())
        for entry in entries:
            if entry.name not in owned and os.path.lexists(target / entry.name):
                raise InputError(f"{path / entry.name} exists; remove it or give another folder")
        earlier.mkdir()
        for name in owned:
            if os.path.lexists(target / name):
                (target / name).rename(earlier / name)
        for entry in entries:
            entry.rename(target / entry.name)


@contextmanager
def _workshop(folder: Path, output: Path) -> Iterator[Path]:
    """A hidden folder beside the output, from which a rename is atomic."""
    missing = [parent for parent in (folder, *folder.parents) if not parent.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        workshop = Path(tempfile.mkdtemp(prefix=".rife-", dir=folder))
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}; give another place") from error
    try:
        yield workshop
    finally:
        shutil.rmtree(workshop, ignore_errors=True)
        for parent in missing:
            with suppress(OSError):  # it holds the finished output
                parent.rmdir()
