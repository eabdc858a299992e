"""A study as TOML text."""

import json
import re
from collections.abc import Mapping
from typing import Any


def as_toml(study: Mapping[str, Any]) -> str:
    """Text that reads back as the same study. TOML has no null, so keys without a value are left out."""
    tables = {name: table for name, table in study.items() if isinstance(table, Mapping)}
    sections = [_lines({key: value for key, value in study.items() if key not in tables})]
    sections += [[f"[{_key(name)}]", *_lines(table)] for name, table in tables.items() if table]
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"


def _lines(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items() if value is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_lines(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    # JSON writes strings, numbers and truth values as TOML does, but for one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
