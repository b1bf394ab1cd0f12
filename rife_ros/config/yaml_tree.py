"""A parameter file's YAML as dotted keys, each with its line and its value as it was typed.

YAML's own guesses are not wanted: it takes `no` for false, 010 for 8 and 1:30 for 90. The schema
knows each key's type, and ROS has rules of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import yaml

from rife_ros.support.errors import InputError

_MAX_DEPTH = 16
_MAX_VALUES = 100_000
_PLAIN_TAGS = [
    f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map")
]


class LineError(InputError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"line {line}: {problem}")
        self.line, self.problem = line, problem


@dataclass(frozen=True)
class Value:
    """A scalar, a list or a mapping."""

    line: int
    text: str | None = None
    quoted: bool = False
    items: tuple["Value", ...] | None = None
    pairs: tuple[tuple["Value", "Value"], ...] | None = None
    tight: bool = False  # only a comma parts it from the scalar before it, as the 5 in 1,5
    size: int = 1  # how many values it stands for, with aliases written out

    @property
    def is_empty(self) -> bool:
        return self.text == "" and not self.quoted


@dataclass(frozen=True)
class Entry:
    path: tuple[str, ...]  # the keys that lead to it, as typed
    line: int
    value: Value  # not a mapping, unless an empty one


def parse(source: str | bytes, loader: Any = yaml.BaseLoader, aliases: bool = True) -> list[Value]:
    """The file's documents."""
    try:
        events = yaml.parse(source, loader)
        builder = _Builder(events, aliases)
        return [
            builder.value(next(events), 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        begun = error.context_mark.line + 1 if error.context_mark else None
        context = f" {error.context} from line {begun}" if error.context and begun else ""
        raise LineError(
            mark.line + 1 if mark else 1,
            f"this is not valid YAML ({error.problem}{context});"
            " check the indentation, colons, brackets and quotes here and just above",
        ) from None
    except yaml.reader.ReaderError as error:
        newline: Any = "\n" if isinstance(source, str) else b"\n"
        line = source[: error.position].count(newline) + 1
        raise LineError(
            line, "it holds a character that YAML does not allow; save it as UTF-8"
        ) from None


def entries(value: Value, path: tuple[str, ...] = ()) -> Iterator[Entry]:
    """The leaves of a mapping, in the file's order, with those of a merge key (<<) included."""
    own = {key.text for key, _ in value.pairs or ()}
    for key, item in value.pairs or ():
        if key.text is None:
            raise LineError(key.line, "a list or a mapping cannot be a key; write key: value")
        if key.text == "<<" and item.pairs is not None:
            inherited = tuple(pair for pair in item.pairs if pair[0].text not in own)
            yield from entries(replace(item, pairs=inherited), path)
        elif item.pairs:
            yield from entries(item, (*path, key.text))
        else:
            yield Entry((*path, key.text), key.line, item)


class _Builder:
    def __init__(self, events: Iterator[Any], aliases: bool) -> None:
        self._events, self._aliases = events, aliases
        self._anchors: dict[str, Value] = {}
        self._end_of_scalar = (-1, -1)

    def value(self, event: Any, depth: int) -> Value:
        start, end = event.start_mark, event.end_mark
        line = start.line + 1
        if isinstance(event, yaml.AliasEvent):
            if not self._aliases:
                raise LineError(line, f"it knows no aliases such as *{event.anchor}; write it out")
            if event.anchor not in self._anchors:
                raise LineError(
                    line, f"*{event.anchor} names no earlier value; quote it if it is text"
                )
            return replace(self._anchors[event.anchor], tight=False)
        if event.tag and event.tag not in _PLAIN_TAGS:
            raise LineError(line, f"the tag {event.tag} means nothing here; remove it")
        if isinstance(event, yaml.ScalarEvent):
            tight = self._end_of_scalar == (line, start.column - 1)
            self._end_of_scalar = (end.line + 1, end.column)
            quoted = event.style in ("'", '"') or str(event.tag).endswith(":str")
            value = Value(line, event.value, quoted, tight=tight)
        else:
            value = self._collection(event, line, depth)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _collection(self, start: Any, line: int, depth: int) -> Value:
        if depth > _MAX_DEPTH:
            raise LineError(line, f"it is nested more than {_MAX_DEPTH} deep; no parameter is")
        children, size = [], 1
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            children.append(self.value(event, depth + 1))
            size += children[-1].size
            if size > _MAX_VALUES:
                raise LineError(
                    event.start_mark.line + 1,
                    f"with its aliases written out, it has over {_MAX_VALUES} values; give fewer",
                )
        if isinstance(start, yaml.SequenceStartEvent):
            return Value(line, items=tuple(children), size=size)
        return Value(line, pairs=tuple(zip(children[::2], children[1::2], strict=True)), size=size)
