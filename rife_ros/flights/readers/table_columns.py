"""What a table's column names mean."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rife_ros.flights.options import SECONDS_PER_UNIT
from rife_ros.support.errors import InputError
from rife_ros.support.text import PLAIN_CHARACTERS

POSITION = ("x", "y", "z")
QUATERNION = ("qw", "qx", "qy", "qz")
ANGLES = ("roll", "pitch", "yaw")
RATES = ("wx", "wy", "wz")
COLUMNS_CURE = "name the columns in order, as in --columns t,x,y,z,qx,qy,qz,qw (- skips one)"

# Names without their punctuation. The prefixes are those of TUM, EuRoC and `rostopic echo -p`.
_TIME_NAMES = ("t", "fieldheaderstamp", "headerstamp", "stamp", "timestamp", "time")  # best first
_FAMILIES = (
    ("", r"|t|p|pos|prsr|(?:field)?(?:pose){0,2}position", "xyz"),
    ("q", r"q|quat|quaternion|qrs|(?:field)?(?:pose){0,2}orientation", "wxyz"),
    ("w", r"w|omega|gyro?|rate|wrss|(?:field)?(?:angularvelocity|(?:twist){1,2}angular)", "xyz"),
)
_OTHER_NAMES = {"east": "x", "north": "y", "up": "z"} | {name: name for name in ANGLES}

_DEGREE_RAD = math.pi / 180
_ANGLE_UNITS = dict.fromkeys(("rad", "radian", "radians"), 1.0) | dict.fromkeys(
    ("deg", "degree", "degrees", "°", "º"), _DEGREE_RAD
)
_TIME_WORDS = {
    "s": "sec secs second seconds",
    "ms": "msec millis millisecond milliseconds",
    "us": "usec µs μs micros microsecond microseconds",
    "ns": "nsec nanos nanosec nanosecond nanoseconds",
}
_TIME_UNITS = SECONDS_PER_UNIT | {
    word: SECONDS_PER_UNIT[unit] for unit, words in _TIME_WORDS.items() for word in words.split()
}
_LENGTH_UNITS = {"cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048} | dict.fromkeys(
    ("m", "metre", "metres", "meter", "meters"), 1.0
)
_RATE_UNITS = {"dps": _DEGREE_RAD} | {
    angle + per: scale for angle, scale in _ANGLE_UNITS.items() for per in ("s", "sec", "s1", "ps")
}
_UNITS = {
    "t": _TIME_UNITS,
    **dict.fromkeys(POSITION, _LENGTH_UNITS),
    **dict.fromkeys(QUATERNION, {"1": 1.0}),  # noqa: RUF024
    **dict.fromkeys(ANGLES, _ANGLE_UNITS),
    **dict.fromkeys(RATES, _RATE_UNITS),
}
_ALL_UNITS = sorted({unit for units in _UNITS.values() for unit in units}, key=len, reverse=True)


@dataclass(frozen=True)
class Column:
    index: int
    name: str  # as written
    stem: str  # the name without unit, case and punctuation
    role: str  # its name in our own table
    unit: str  # empty if not named

    @property
    def scale(self) -> float:
        """To seconds, metres and radians."""
        if self.unit and self.unit not in _UNITS[self.role]:
            raise InputError(
                f"the unit of column {self.name!r} is not known; convert it, or {COLUMNS_CURE}"
            )
        return _UNITS[self.role].get(self.unit, 1.0)


def recognise(names: Sequence[str]) -> list[Column]:
    """The columns whose names mean something."""
    return [column for column in map(_column, range(len(names)), names) if column]


def is_unit(cell: str) -> bool:
    return _bare(cell) in _ALL_UNITS and any(letter.isalpha() or letter == "°" for letter in cell)


def choose(columns: list[Column], names: Sequence[str]) -> dict[str, Column]:
    """The columns to read, by role. Refuses a set that is incomplete or leaves a doubt."""
    times = sorted((c for c in columns if c.role == "t"), key=lambda c: _TIME_NAMES.index(c.stem))
    chosen: dict[str, Column] = {}
    for column in columns:
        if column.role == "t" and column.stem != times[0].stem:
            continue
        if column.role in chosen:
            raise InputError(
                f"columns {chosen[column.role].name!r} and {column.name!r} both give"
                f" {column.role}; remove one, or {COLUMNS_CURE}"
            )
        chosen[column.role] = column
    if all(role in chosen for role in QUATERNION):
        chosen = {role: column for role, column in chosen.items() if role not in ANGLES}
    if any(re.fullmatch(r"q(uat)?[0-4]", _bare(name)) for name in names) and "yaw" not in chosen:
        raise InputError(f"numbered quaternion columns do not say where w is; {COLUMNS_CURE}")
    attitude = ANGLES if chosen.keys() & ANGLES else QUATERNION
    for group in (("t",), attitude, POSITION, RATES):
        missing = [role for role in group if role not in chosen]
        if missing and (len(missing) < len(group) or group in (("t",), attitude)):
            raise InputError(f"no column gives {', '.join(missing)}; add it, or {COLUMNS_CURE}")
    return chosen


def _column(index: int, name: str) -> Column | None:
    name = name.strip()
    bracket = re.fullmatch(r"(.*?)[\[(]([^\[(]*)[\])]", name)
    stem, unit = (_bare(bracket[1]), _bare(bracket[2])) if bracket else (_bare(name), "")
    if role := _role(stem):
        return Column(index, name, stem, role, unit)
    for unit in _ALL_UNITS:
        role = _role(stem[: -len(unit)]) if stem.endswith(unit) else None
        if role and unit in _UNITS[role]:
            return Column(index, name, stem[: -len(unit)], role, unit)
    return None


def _role(stem: str) -> str | None:
    if stem in _TIME_NAMES:
        return "t"
    for letter, prefixes, axes in _FAMILIES:
        if re.fullmatch(f"(?:{prefixes})[{axes}]", stem):
            return letter + stem[-1]
    return _OTHER_NAMES.get(stem)


def _bare(text: str) -> str:
    """An undecodable letter stays, so that a garbled µs is never read as s."""
    return re.sub(r"[\x00-/:-@\[-`{-\x7f]", "", text.translate(PLAIN_CHARACTERS).lower())
