"""The keys of a study: their letter case, and changing one by its dotted name."""

import tomllib
from collections.abc import Mapping
from typing import Any

from reliability.errors import InputError

Keys = tuple[str, ...]

# Tables whose keys are the user's own names, in which `d` and `D` differ.
_OF_NAMES = {("constants",), ("random",), ("design",), ("model", "responses"), ("analysis", "over")}
_OF_NAMES |= {("analysis", "data"), ("analysis", "columns"), ("analysis", "noise")}
_MAX_DEPTH = 6


def folded(table: Mapping[str, Any], within: Keys = ()) -> dict[str, Any]:
    """A copy with the format's own keys in lower case, and without the keys that are None."""
    if len(within) > _MAX_DEPTH:
        raise InputError(".".join(within), "no study has tables nested this deep.")
    copy: dict[str, Any] = {}
    for written, value in table.items():
        key = _fold(str(written), within)
        if key in copy:
            raise InputError(".".join((*within, key)), "is given twice, in different spellings. Keep one.")
        if value is not None:
            copy[key] = folded(value, (*within, key)) if isinstance(value, Mapping) else value
    return copy


def _fold(key: str, within: Keys) -> str:
    return key.strip() if within in _OF_NAMES else key.strip().lower().replace("-", "_")


def overridden(study: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The study, folded, with a new value at each dotted key. None takes a key out."""
    changed = folded(study)
    for dotted, value in overrides.items():
        keys: Keys = ()
        for part in dotted.split("."):
            keys = (*keys, _fold(part.strip().strip("\"'"), keys))
        if not all(keys):
            raise InputError(dotted, "is not a dotted key, such as model.elements.")
        table = changed
        for depth, key in enumerate(keys[:-1], 1):
            table = table.setdefault(key, {})
            if not isinstance(table, dict):
                raise InputError(dotted, f"cannot be set, since {'.'.join(keys[:depth])} is not a table. Set it whole.")
        table[keys[-1]] = value
        changed = folded(changed)
    return changed


def assignment(text: str) -> tuple[str, Any]:
    """The key and the value of KEY=VALUE, where the value is TOML or else a bare word."""
    key, _, value = (part.strip() for part in text.partition("="))
    if not key or not value:
        raise InputError(f"--set {text}", "write KEY=VALUE, such as --set model.elements=3200.")
    try:
        (parsed,) = tomllib.loads(f"value = {value}").values()
    except (ValueError, RecursionError):
        if value[0] in "[{":
            fix = "Words inside it need double quotes, and the shell needs single quotes around the whole."
            raise InputError(f"--set {key}", f"{value[:80]} is not a TOML list or table. {fix}") from None
        return key, value
    # In a bare word, # does not start a comment.
    return key, value if "#" in value and value[0] not in "\"'[{" else parsed
