"""A document, to the text of a problem file."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w


def file_text(document: Mapping[str, Any]) -> str:
    return "\n".join(_lines(document, ())) + "\n"


def _lines(table: Mapping[str, Any], path: tuple[str, ...], listed: bool = False) -> Iterator[str]:
    """TOML puts headed tables last, so a range stays inline, in its place among the candidates."""
    headed = {
        key: value
        for key, value in table.items()
        if (isinstance(value, Mapping) and path[:1] in ((), ("design",)))
        or ((*path, key) == ("jumps",) and value)
    }
    if path:
        name = ".".join(map(_key, path))
        yield f"\n[[{name}]]" if listed else f"\n[{name}]"
    for key, value in table.items():
        if key not in headed:
            yield f"{_key(key)} = {_value(value)}"
    for key, value in headed.items():
        for each in value if isinstance(value, list) else [value]:
            yield from _lines(each, (*path, key), isinstance(value, list))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        items = [_value(item) for item in value]
        if len(items) > 1 and all(item and isinstance(item, str) for item in value):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    if type(value) in (int, float):
        return repr(value)
    return tomli_w.dumps({"key": value}).removeprefix("key = ").rstrip("\n")
