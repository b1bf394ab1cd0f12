"""Finds a bag's storage files and opens them, mending a copy of one that was cut short.

A rosbag2's metadata.yaml is not consulted: a power cut leaves none, and the files tell the rest.
"""

import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from shlex import quote
from tempfile import TemporaryDirectory
from typing import Any

from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from rife_ros.flights.readers.bag_mending import journal, mend_mcap, mend_sqlite
from rife_ros.flights.readers.magic import MCAP, ROS1_BAG, SQLITE, ZSTD, starts_with
from rife_ros.support.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_STORAGE_NAME = re.compile(r"(.*?)(?:_(\d+))?\.(?:db3|mcap|bag)(?:\.zstd)?")


def storage_files(path: Path) -> list[Path]:
    """In the order of recording."""
    if not path.is_dir():
        return [path]
    parts: dict[tuple[str, int], Path] = {}
    for file in sorted(path.iterdir()):  # a file comes before its half-made compressed copy
        if file.is_file() and (match := _STORAGE_NAME.fullmatch(file.name)):
            parts.setdefault((match[1], int(match[2] or 0)), file)
    if not parts:
        raise InputError("this folder holds no .mcap, .db3 or .bag file; give a recording")
    if len({stem for stem, _ in parts}) > 1 and not (path / "metadata.yaml").exists():
        listed = ", ".join(file.name for file in parts.values())
        raise InputError(f"this folder holds several recordings; give one of: {listed}")
    return [parts[key] for key in sorted(parts)]


def repair_advice(path: Path) -> str:
    name, mended = quote(str(path)), quote(str(path.with_name(f"mended_{path.name}")))
    if starts_with(path, ROS1_BAG):
        return f"repair it with: rosbag reindex {name}"
    if starts_with(path, MCAP):
        return f"repair it with: mcap recover {name} -o {mended}"
    if starts_with(path, SQLITE):
        return f"repair it with: sqlite3 {name} .recover | sqlite3 {mended}"
    return "copy it from the drone again"


def unwrapped(message: bytes) -> bytes:
    """rosbag2 can compress each message. No plain one begins as a compressed one does."""
    return zstd.decompress(message) if message[:4] == ZSTD else message


@contextmanager
def open_storage(path: Path) -> Iterator[tuple[Any, bool]]:
    """A rosbags reader, and whether it holds the whole file."""
    with TemporaryDirectory(prefix="rife-") as scratch:
        whole = True
        if starts_with(path, ZSTD):
            path, whole = _decompressed(path, Path(scratch, "plain"))
        if starts_with(path, ROS1_BAG):
            reader: Any = Ros1Reader(path)
            reader.open()
        else:
            is_mcap = starts_with(path, MCAP)
            kind, mend = (McapReader, mend_mcap) if is_mcap else (Sqlite3Reader, mend_sqlite)
            reader = None if journal(path).exists() else _opened(kind, path, Path(scratch, "link"))
            if reader is None:
                mend(path, Path(scratch, "mended"))
                reader, whole = kind(Path(scratch, "mended")), False
                reader.open()
        with closing(reader):
            yield reader, whole


def _opened(kind: Any, path: Path, link: Path) -> Any:
    if set(str(path)) & set("?#%"):  # rosbags hands the name to sqlite as part of a URI
        link.symlink_to(path.resolve())
        path = link
    reader = kind(path)
    try:
        reader.open()
    except Exception:  # each library below it has errors of its own
        return None
    return reader


def _decompressed(path: Path, plain: Path) -> tuple[Path, bool]:
    with zstd.open(path) as source, plain.open("wb") as target:
        try:
            shutil.copyfileobj(source, target)
        except (EOFError, zstd.ZstdError):
            return plain, False
    return plain, True
