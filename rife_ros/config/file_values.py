"""Reads a typed value as what its parameter needs, and refuses one that could mean two things."""

import re
from typing import Any

from rife_ros.config.parameter import Parameter
from rife_ros.config.yaml_tree import Value
from rife_ros.support.errors import InputError

FLAG_WORDS = {
    **dict.fromkeys(("true", "yes", "on", "y"), True),
    **dict.fromkeys(("false", "no", "off", "n"), False),
}
_NOTHING = ("", "~", "null")


def read_value(key: str, parameter: Parameter, value: Value) -> Any:
    """Checked, and in the parameter's type."""
    if value.pairs is not None:
        raise InputError(f"{key} must be a value, not a mapping")
    if value.text is not None and not value.quoted and value.text.lower() in _NOTHING:
        raise InputError(f"{key} has no value; give one, or remove the key")
    if not parameter.is_list:
        if value.text is None:
            raise InputError(f"{key} must be one value, not a list")
        return parameter.check(key, _scalar(key, parameter, value.text))
    texts = _list_texts(key, parameter, value)
    return parameter.check(key, [_scalar(key, parameter, text) for text in texts])


def _scalar(key: str, parameter: Parameter, text: str) -> Any:
    """What is not understood stays text, for `Parameter.check` to refuse."""
    if parameter.kind is str:
        return text
    text = text.strip()
    if parameter.kind is bool:
        return FLAG_WORDS.get(text.lower(), text)
    if re.fullmatch(r"[+-]?0[0-7]{1,20}", text) and int(text, 8) != int(text):
        raise InputError(
            f"{key} is {text}, which ROS reads as octal, {int(text, 8)}; leave out the leading zero"
        )
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{key} is {text}; write {text.replace(',', '.')} or {text.replace(',', '')},"
            " whichever is meant"
        )
    if re.fullmatch(r"[+-]?(\d{1,18}|0[xX][\da-fA-F]{1,15})", text):
        return int(text, 16 if "x" in text.lower() else 10)
    if re.fullmatch(r"[+-]?\d*[.,]?\d+([eE][+-]?\d+)?", text):
        return float(text.replace(",", "."))
    return text


def _list_texts(key: str, parameter: Parameter, value: Value) -> list[str]:
    items = value.items
    if items is None:  # typed without brackets
        return (
            [str(value.text)] if parameter.kind is str else _split(key, parameter, str(value.text))
        )
    if items and all(len(item.items or ()) == 3 for item in items):  # a list of places
        items = tuple(number for place in items for number in place.items or ())
    if any(item.text is None for item in items):
        raise InputError(f"{key} must be a flat list such as [a, b, c]")
    if parameter.kind is str or not any(item.tight or ";" in str(item.text) for item in items):
        return [str(item.text) for item in items]
    typed = "".join(("," if item.tight else ", ") + str(item.text) for item in items)
    return _split(key, parameter, typed.removeprefix(",").strip())


def _split(key: str, parameter: Parameter, typed: str) -> list[str]:
    """A comma with no space after it may be a decimal one; the list's length must tell."""
    if ";" in typed:
        return [text.strip(" ,") for text in typed.strip("; ").split(";")]
    plain, decimal = re.split(r"\s*,\s*|\s+", typed.strip()), re.split(r",?\s+", typed.strip())
    if "." in typed and not any(re.fullmatch(r"[+-]?\d+,\d+", text) for text in decimal):
        return plain
    if plain == decimal or any(text.count(",") > 1 for text in decimal):
        return plain
    if not _fits(key, parameter, len(decimal)):
        return plain
    if not _fits(key, parameter, len(plain)):
        return decimal
    doubtful = next(text for text in decimal if "," in text)
    raise InputError(
        f"{key} holds {doubtful}, which may be one number or two;"
        f" write {doubtful.replace(',', '.')} or {doubtful.replace(',', ', ')}"
    )


def _fits(key: str, parameter: Parameter, count: int) -> bool:
    if parameter.length is not None:
        return count == parameter.length
    return count % 3 == 0 if key.endswith(("_m", "_lla")) else count > 1


def with_decimal_commas(value: Value) -> Value:
    """In {sigma_m: 2,5} YAML sees a second key, 5, with no value. It can only be the decimals."""
    if not value.pairs:
        return value
    pairs: list[tuple[Value, Value]] = []
    for key, item in value.pairs:
        if pairs and key.tight and item.is_empty and str(key.text)[:1].isdigit():
            whole = pairs[-1][1]
            pairs[-1] = (pairs[-1][0], Value(whole.line, f"{whole.text},{key.text}"))
        else:
            pairs.append((key, with_decimal_commas(item)))
    return Value(value.line, pairs=tuple(pairs))
