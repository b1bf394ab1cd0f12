"""Splits a table's lines into cells, and reads numbers as spreadsheets write them."""

import csv
import math
import re
from collections import deque
from collections.abc import Iterable, Iterator
from datetime import datetime, timezone

from rife_ros.support.text import PLAIN_CHARACTERS

SEPARATORS = ("\t", ";", ",", "|", " ")
_MISSING = {"", "-", "na", "n/a", "#n/a", "#nv", "null", "none", "#num!", "#div/0!", "#value!"}
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)([.,]\d+)? ?(Z|[+-]\d\d:\d\d)?")


def rows_of(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """One row for each line, so that a stray quote cannot swallow the lines after it."""
    for line in lines:
        if separator == " ":
            # A unit in brackets belongs to the name before it.
            yield (
                re.sub(r"\s+(?=[\[(])", "", line) if "[" in line or "(" in line else line
            ).split()
        elif '"' in line and "\0" not in line and len(line) < csv.field_size_limit():
            yield next(csv.reader([line.rstrip("\n")], delimiter=separator, skipinitialspace=True))
        else:
            yield line.rstrip("\n").split(separator)


def marking_a_torn_end(lines: Iterable[str]) -> Iterator[str]:
    """Blot out an unfinished last line whose last number has lost digits that the others have."""
    recent: deque[str] = deque(maxlen=20)
    for line in lines:
        if not line.endswith("\n"):
            usual = {_last_digits(earlier) for earlier in recent}
            if len(usual) == 1 and line.strip("\0\x1a \t") and _last_digits(line) < min(usual):
                line = "torn"
        recent.append(line)
        yield line


def _last_digits(line: str) -> int:
    return len(line.rstrip()) - len(line.rstrip().rstrip("0123456789"))


def decimal_mark(rows: Iterable[list[str]]) -> str:
    """The mark of most numbers in which it cannot be a thousands separator."""
    marks = [
        match[2]
        for row in rows
        for cell in row
        if (match := re.fullmatch(r"\D?(\d+)([.,])(\d+)([eE].*)?", cell.strip()))
        and (match[1] == "0" or len(match[3]) != 3)
    ]
    return "," if marks.count(",") > marks.count(".") else "."


def read_number(cell: str, mark: str) -> float:
    """NaN for an empty cell. ValueError for text, and for digits that can be read in two ways."""
    text = cell.translate(PLAIN_CHARACTERS).strip(" \t\"'\0")
    if text.lower() in _MISSING:
        return math.nan
    if date := _DATE.fullmatch(text):
        day, clock, fraction, zone = date.groups("")
        moment = datetime.fromisoformat(f"{day}T{clock}{zone.replace('Z', '')}")
        whole_s = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
        return whole_s + float("0" + fraction.replace(",", "."))
    if re.fullmatch(r"\(\d[\d.,]*\)|\d[\d.,]*-", text):  # an accountant's negative
        text = "-" + text.strip("()-")
    other = "," if mark == "." else "."
    grouped = re.fullmatch(rf"([+-]?[1-9]\d{{0,2}}(?:[ '{other}]\d{{3}})+)([{mark}]\d*)?", text)
    if grouped:
        if not grouped[2] and grouped[1].count(other) == 1:
            raise ValueError(f"its {other!r} may mark thousands or decimals")
        text = re.sub(f"[ '{other}]", "", text)
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("it is not a number") from None


def is_number(cell: str) -> bool:
    for mark in ".,":
        try:
            return math.isfinite(read_number(cell, mark))
        except ValueError:
            continue
    return False
