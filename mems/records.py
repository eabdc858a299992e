"""Typed results as JSON data, and back."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from reliability.errors import suggestion

T = TypeVar("T")


class Record(dict[str, Any]):
    """A dict whose keys are attributes too."""

    def __getattr__(self, key: str) -> Any:
        if key not in self:
            raise AttributeError(f"there is no '{key}'. {suggestion(key, self)}")
        return self[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]


def plain(value: Any) -> Any:
    """Data that strict JSON can hold: a number that does not exist becomes None.

    A dataclass gives all its fields, unless it has an `as_dict` that chooses among them.
    """
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return Record({str(key): plain(item) for key, item in value.items()})
    if callable(value):  # a user's own material, which only its name can stand for
        return getattr(value, "__name__", type(value).__name__)
    if hasattr(value, "as_dict"):
        return plain(value.as_dict())
    if is_dataclass(value):
        return Record({field.name: plain(getattr(value, field.name)) for field in fields(value)})
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return [plain(item) for item in value]


def restore(schema: type[T], data: Mapping[str, Any]) -> T:
    """The dataclass that `plain` turned into `data`.

    Another release may have written it: keys that the class lacks are passed over, and a field that the data lack
    takes its default, or else None.
    """
    restored: T = _restorer(schema)(data)  # type: ignore[arg-type]
    return restored


@cache
def _restorer(annotation: Any) -> Callable[[Any], Any]:
    """The function that gives JSON data this type. It is built once, since a sweep may have 100,000 rows."""
    origin, parts = get_origin(annotation), [part for part in get_args(annotation) if part is not NoneType]
    if origin in (Union, UnionType) and len(parts) == 1:
        return _restorer(parts[0])
    if origin is tuple:
        each = _restorer(parts[0] if parts[-1] is Ellipsis else Any)
        return lambda items: None if items is None else tuple(map(each, items))
    if origin in (Mapping, dict):
        each = _restorer(parts[1])
        return lambda table: None if table is None else {key: each(item) for key, item in table.items()}
    if isinstance(annotation, type) and is_dataclass(annotation):
        hints, own = get_type_hints(annotation), [field for field in fields(annotation) if field.init]
        required = {field.name: None for field in own if field.default is field.default_factory is MISSING}
        types = {field.name: hints[field.name] for field in own}

        def instance(table: Mapping[str, Any] | None) -> Any:
            if table is None:
                return None
            return annotation(**required | {key: _restorer(types[key])(table[key]) for key in types if key in table})

        return instance
    return lambda value: value
