"""Makes a readable copy of what is left of a rosbag2 storage file."""

import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO

from rife_ros.flights.readers.magic import MCAP

_MCAP_RECORD = struct.Struct("<BQ")  # its kind and its length
_MCAP_CHUNK = struct.Struct("<28xI8x")  # the length of its compression's name, if that is 0
_MCAP_FOOTER_KIND, _MCAP_CHUNK_KIND, _MCAP_LAST_DATA_KIND = 0x02, 0x06, 0x0E
_MCAP_END_WITHOUT_INDEX = _MCAP_RECORD.pack(_MCAP_FOOTER_KIND, 20) + bytes(20) + MCAP
_SQLITE_ROWS_PAGE = b"\x0d"  # the first byte of a page that holds a table's rows


def mend_mcap(path: Path, mended: Path) -> None:
    """Keep the whole records, and end them as a file without an index ends."""
    size = path.stat().st_size
    with path.open("rb") as source, mended.open("wb") as target:
        target.write(source.read(len(MCAP)))
        while len(head := source.read(_MCAP_RECORD.size)) == _MCAP_RECORD.size:
            kind, length = _MCAP_RECORD.unpack(head)
            if not 0 < kind <= _MCAP_LAST_DATA_KIND or kind == _MCAP_FOOTER_KIND:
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


def mend_sqlite(path: Path, mended: Path) -> None:
    """Copy every row that can still be read."""
    copy = mended.with_name("copy")  # sqlite writes to a database as it replays its journal
    shutil.copyfile(path, copy)
    if journal(path).exists():
        shutil.copyfile(journal(path), journal(copy))
    with closing(sqlite3.connect(copy)) as source, closing(sqlite3.connect(mended)) as target:
        source.execute("PRAGMA writable_schema = ON")  # else it refuses a file that is too short
        for table in ("schema", "topics", "message_definitions", "messages"):
            columns = [row[1] for row in source.execute(f"PRAGMA table_info({table})")]
            if not columns or not all(map(str.isidentifier, columns)):
                continue
            target.execute(f"CREATE TABLE {table} ({', '.join(columns)})")
            insert = f"INSERT INTO {table} VALUES ({', '.join('?' * len(columns))})"
            try:
                target.executemany(insert, source.execute(f"SELECT * FROM {table}"))
            except sqlite3.DatabaseError:
                if table != "messages":
                    raise
                (last_id,) = target.execute("SELECT ifnull(max(id), 0) FROM messages").fetchone()
                target.executemany(insert, _stranded_messages(source, copy, last_id))
        target.commit()


def _stranded_messages(database: sqlite3.Connection, path: Path, last_id: int) -> Iterator[Any]:
    """Rows lie on pages that others point to. With those lost, take each page for the table."""
    (page_bytes,) = database.execute("PRAGMA page_size").fetchone()
    with path.open("rb") as file:
        offsets = range(page_bytes, path.stat().st_size - page_bytes + 1, page_bytes)
        pages = [
            at // page_bytes + 1
            for at in offsets
            if file.seek(at) and file.read(1) == _SQLITE_ROWS_PAGE
        ]
    for page in pages:
        with suppress(sqlite3.DatabaseError):
            database.execute(
                "UPDATE sqlite_master SET rootpage = ? WHERE name = 'messages'", [page]
            )
            database.execute("PRAGMA writable_schema = RESET")
            database.execute("PRAGMA writable_schema = ON")
            yield from database.execute(
                "SELECT * FROM messages NOT INDEXED WHERE id > ? AND typeof(data) = 'blob'",
                [last_id],
            )


def journal(path: Path) -> Path:
    """Where sqlite keeps the newest rows until the recorder ends in order."""
    return path.with_name(f"{path.name}-wal")
