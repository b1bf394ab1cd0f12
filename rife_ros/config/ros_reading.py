"""What ROS's own parser makes of a parameter file. It is strict, and it guesses types."""

import re
from pathlib import Path
from typing import Any

import yaml

from rife_ros.config.file_sections import MARKER, Setting, node_pattern
from rife_ros.config.file_values import FLAG_WORDS
from rife_ros.config.yaml_tree import Entry, LineError, Value, entries, parse
from rife_ros.support.errors import InputError

_LIBYAML = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # ROS parses with this very library
_FLAGS = {
    spelling: flag
    for word, flag in FLAG_WORDS.items()
    for spelling in (word, word.title(), word.upper())
}
_KIND_NAMES = {bool: "true or false", int: "whole numbers", float: "decimals", str: "text"}


def read_as_ros(path: Path) -> tuple[list[Setting], list[LineError]]:
    """The settings that ROS finds, and each reason for which it would reject the file."""
    try:
        documents = parse(path.read_bytes(), _LIBYAML, aliases=False)
        found = [entry for document in documents for entry in entries(document)]
    except LineError as error:
        return [], [error]
    settings, refusals = [], []
    for entry in found:
        try:
            settings += _settings(entry)
        except InputError as error:
            refusals.append(LineError(entry.line, f"{entry.path[-1]} {error}"))
    order = [item.nodes for item in settings]  # a section that comes twice counts where it began
    return sorted(settings, key=lambda item: order.index(item.nodes)), refusals


def ros_value(value: Value) -> Any:
    if value.items is None:
        return _scalar(value)
    if any(item.text is None for item in value.items):
        raise InputError("holds lists or mappings; write one flat list")
    items = [_scalar(item) for item in value.items]
    kinds = [name for kind, name in _KIND_NAMES.items() if kind in map(type, items)]
    if len(kinds) > 1:
        raise InputError(f"mixes {' and '.join(kinds)}; give each number a point, as in 0.0")
    return items


def _settings(entry: Entry) -> list[Setting]:
    if entry.value.pairs is not None:
        if entry.path[-1] == MARKER:
            return []
        raise InputError("is an empty mapping, at which ROS loses its place; remove it")
    depth = entry.path.index(MARKER) if MARKER in entry.path else 0
    if not depth:
        raise InputError(f"is not below a node's name and {MARKER}, spelt just so")
    value = ros_value(entry.value)
    nodes = node_pattern(entry.path[:depth])
    is_name = re.fullmatch(r"(/(\*\*?|[A-Za-z_]\w*))+", nodes, re.ASCII)
    if not is_name or entry.path[depth - 1].endswith("/"):
        raise InputError(f"is under {nodes}, which cannot name a node")
    return [Setting(nodes, ".".join(entry.path[depth + 1 :]), value, entry.line)]


def _scalar(value: Value) -> Any:
    """In the order of ROS's guesses, which are C's strtol and strtod."""
    text = value.text or ""
    if value.quoted:
        return text
    if not text:
        raise InputError("has no value; give one, or remove the key")
    if text in _FLAGS:
        return _FLAGS[text]
    for pattern, base in ((r"0[0-7]*", 8), (r"[1-9]\d{0,17}", 10), (r"0[xX][\da-fA-F]+", 16)):
        if re.fullmatch(rf"[+-]?{pattern}", text, re.ASCII):
            return int(text, base)
    if re.fullmatch(
        r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", text, re.I | re.ASCII
    ):
        return float(text)
    return text
