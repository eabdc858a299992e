"""Reads a table into a dataclass, by its annotations, and as loosely as leaves no doubt about the meaning.

Every table of a study is a frozen dataclass, so its keys, words and defaults stand once, and its ranges are checked
by the same constructor that a Python caller uses.
"""

import math
import numbers
import os
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, field, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from reliability.errors import InputError, suggestion

T = TypeVar("T")

_annotations: Callable[[Any], dict[str, Any]] = cache(get_type_hints)


@contextmanager
def within(table: str) -> Iterator[None]:
    """Put a table's name before the key of any error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(".".join(filter(None, (table, error.key))), error.problem) from None


def shared(*, without: tuple[str, ...] = ()) -> Any:
    """Marks a field whose dataclass has its keys in the same table as its holder's, all but `without`."""
    return field(kw_only=True, metadata={"without": without})


def keys_of(schema: type[Any]) -> list[str]:
    annotations = _annotations(schema)
    keys = []
    for entry in fields(schema):
        if "without" in entry.metadata:
            keys += [key for key in keys_of(annotations[entry.name]) if key not in entry.metadata["without"]]
        elif entry.metadata.get("key", True):  # a field may hold what was worked out from the keys
            keys.append(entry.name)
    return keys


def refuse_unknown(table: Iterable[str], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(key, f"is not a key here. {suggestion(key, known)}")


def read(schema: type[T], table: Any) -> T:
    """The dataclass that a table describes."""
    refuse_unknown(as_table(table), keys_of(schema))
    values = {}
    for entry in fields(schema):  # type: ignore[arg-type]
        annotation = _annotations(schema)[entry.name]
        if "without" in entry.metadata:
            values[entry.name] = read(annotation, {key: table[key] for key in keys_of(annotation) if key in table})
        elif entry.name in table:
            values[entry.name] = _entry(entry.name, annotation, table[entry.name])
        elif entry.default is MISSING and entry.default_factory is MISSING:
            raise InputError(entry.name, "is missing, and has no default. Add it.")
    return schema(**values)


def unread(settings: Any) -> dict[str, Any]:
    """The table that `read` would take back, with every default in it."""
    table = {}
    for entry in fields(settings):
        value = getattr(settings, entry.name)
        table.update(unread(value) if "without" in entry.metadata else {entry.name: value})
    return {key: table[key] for key in keys_of(type(settings))}


def convert(annotation: Any, value: Any) -> Any:
    origin, parts = get_origin(annotation), get_args(annotation)
    if hasattr(value, "tolist"):  # NumPy's arrays and numbers, from Python callers
        value = value.tolist()
    if annotation is Any:
        return value
    if origin in (Union, UnionType):
        return _first_fit([part for part in parts if part is not NoneType], value)
    if origin is Literal:
        return word(value, parts) if isinstance(parts[0], str) else _one_of(_whole(value), parts)
    if origin is tuple:
        return _items(parts, value)
    if origin is Mapping:
        return {name: _entry(name, parts[1], item) for name, item in as_table(value).items()}
    if is_dataclass(annotation):
        return read(annotation, value)  # type: ignore[arg-type]
    return {float: _number, int: _whole, bool: _truth, str: _text}[annotation](value)


def as_table(value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise _unfit(value, "a table, written { key = value, ... } or under a [heading]")
    return value


def word(value: Any, known: Iterable[str]) -> str:
    """The known word that was meant: letter case, and spaces or _ for -, do not matter."""
    spellings = {_letters(name): name for name in known}
    if _letters(_text(value)) not in spellings:
        raise InputError("", f"{_shown(value)} is not known. {suggestion(_text(value), spellings.values())}")
    return spellings[_letters(_text(value))]


def _letters(text: str) -> str:
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", text).casefold()).replace("é", "e")


def _entry(name: str, annotation: Any, value: Any) -> Any:
    with within(name):
        return convert(annotation, value)


def _first_fit(choices: list[Any], value: Any) -> Any:
    """A table goes to the choice that takes tables, so that a slip inside it gets its own message."""
    for_tables = [choice for choice in choices if is_dataclass(choice) or get_origin(choice) is Mapping]
    others = [choice for choice in choices if choice not in for_tables]
    errors = []
    for choice in (for_tables if isinstance(value, Mapping) else others) or choices:
        try:
            return convert(choice, value)
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _items(parts: tuple[Any, ...], value: Any) -> tuple[Any, ...]:
    items = list(value) if isinstance(value, list | tuple | range) else [value]
    if parts[-1] is not Ellipsis:
        if len(items) != len(parts):
            raise _unfit(value, f"a list of {len(parts)} items")
        return tuple(convert(part, item) for part, item in zip(parts, items, strict=True))
    if get_origin(parts[0]) is tuple and items and not isinstance(items[0], list | tuple):
        items = [items]  # one inner list, without the outer brackets
    return tuple(convert(parts[0], item) for item in items)


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real | str):
        raise _unfit(value, "a number")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    except ValueError:
        commas = " (with a decimal point; a list is written [1, 2.5])" if "," in str(value) else ""
        raise _unfit(value, f"a number{commas}") from None
    if not math.isfinite(number):
        raise _unfit(value, "a finite number")
    return number


def _whole(value: Any) -> int:
    number = _number(value)
    if not number.is_integer():
        raise _unfit(value, "a whole number")
    return value if isinstance(value, int) else int(number)


def _one_of(value: int, known: tuple[int, ...]) -> int:
    if value not in known:
        raise _unfit(value, " or ".join(map(str, known)))
    return value


def _truth(value: Any) -> bool:
    truths = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}
    if str(value).strip().lower() not in truths:
        raise _unfit(value, "true or false")
    return truths[str(value).strip().lower()]


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike):
        raise _unfit(value, "text in double quotes")
    return str(value)


def _unfit(value: Any, wanted: str) -> InputError:
    return InputError("", f"must be {wanted}, not {_shown(value)}.")


def _shown(value: Any) -> str:
    text = f"'{value}'" if isinstance(value, str) else str(value).lower() if isinstance(value, bool) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
