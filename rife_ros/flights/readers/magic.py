"""The bytes with which each kind of file begins."""

from pathlib import Path

ULOG = b"ULog\x01\x12\x35"
DATAFLASH = b"\xa3\x95"
DATAFLASH_TEXT = b"FMT,"
ROS1_BAG = b"#ROSBAG"
MCAP = b"\x89MCAP0\r\n"
SQLITE = b"SQLite format 3\0"
ZSTD = b"\x28\xb5\x2f\xfd"
ARCHIVES = (b"PK\x03\x04", b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"\xd0\xcf\x11\xe0")


def starts_with(path: Path, *marks: bytes) -> bool:
    return _start(path).startswith(marks)


def is_tlog(path: Path) -> bool:
    """It has no mark: it begins with a 64-bit time and a MAVLink 1 or 2 packet."""
    start = _start(path)
    return start[:1] == b"\0" and start[8:9] in (b"\xfe", b"\xfd")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)
