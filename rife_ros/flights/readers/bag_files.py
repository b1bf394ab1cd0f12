"""Finds a bag's storage files and opens them, mending a copy of one that was cut short.

A rosbag2's metadata.yaml is not consulted: a power cut leaves none, and the files tell the rest.
"""

import re
import shutil
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from shlex import quote
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

from rosbags.rosbag1 import Reader as Ros1Reader
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from rife_ros.flights.readers.magic import MCAP, ROS1_BAG, SQLITE, ZSTD, starts_with
from rife_ros.support.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

_STORAGE_NAME = re.compile(r"(.*?)(?:_(\d+))?\.(?:db3|mcap|bag)(?:\.zstd)?")
_MCAP_RECORD = struct.Struct("<BQ")  # its kind and its length
_MCAP_CHUNK = struct.Struct("<28xI8x")  # the length of its compression's name, if that is 0
_MCAP_CHUNK_KIND, _MCAP_LAST_DATA_KIND = 0x06, 0x0E
_MCAP_END_WITHOUT_INDEX = _MCAP_RECORD.pack(0x02, 20) + bytes(20) + MCAP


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
            kind, mend = (McapReader, _mend_mcap) if is_mcap else (Sqlite3Reader, _mend_sqlite)
            reader = None if _journal(path).exists() else _opened(kind, path, Path(scratch, "link"))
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


def _mend_mcap(path: Path, mended: Path) -> None:
    """Keep the whole records, and end them as a file without an index ends."""
    size = path.stat().st_size
    with path.open("rb") as source, mended.open("wb") as target:
        target.write(source.read(len(MCAP)))
        while len(head := source.read(_MCAP_RECORD.size)) == _MCAP_RECORD.size:
            kind, length = _MCAP_RECORD.unpack(head)
            if not 0 < kind <= _MCAP_LAST_DATA_KIND or kind == 0x02:
                break
            if source.tell() + length <= size:
                target.write(head + source.read(length))
            elif kind != _MCAP_CHUNK_KIND or not _enter_plain_chunk(source):
                break
        target.write(_MCAP_END_WITHOUT_INDEX)


def _enter_plain_chunk(source: BinaryIO) -> bool:
    """The records in an uncompressed chunk are valid outside it too."""
    head = source.read(_MCAP_CHUNK.size)
    return len(head) == _MCAP_CHUNK.size and _MCAP_CHUNK.unpack(head) == (0,)


def _mend_sqlite(path: Path, mended: Path) -> None:
    """Copy each table's rows up to the first that cannot be read."""
    copy = mended.with_name("copy")  # sqlite writes to a database as it replays its journal
    shutil.copyfile(path, copy)
    if _journal(path).exists():
        shutil.copyfile(_journal(path), _journal(copy))
    with closing(sqlite3.connect(copy)) as source, closing(sqlite3.connect(mended)) as target:
        source.execute("PRAGMA writable_schema = ON")  # else it refuses a file that is too short
        for table in ("schema", "topics", "message_definitions", "messages"):
            columns = [row[1] for row in source.execute(f"PRAGMA table_info({table})")]
            if not columns or not all(map(str.isidentifier, columns)):
                continue
            target.execute(f"CREATE TABLE {table} ({', '.join(columns)})")
            insert = f"INSERT INTO {table} VALUES ({', '.join('?' * len(columns))})"
            with suppress(sqlite3.DatabaseError):
                target.executemany(insert, source.execute(f"SELECT * FROM {table}"))
        target.commit()


def _journal(path: Path) -> Path:
    """Where sqlite keeps the newest rows until the recorder ends in order."""
    return path.with_name(f"{path.name}-wal")
