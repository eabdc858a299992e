"""The choice of a reliability method, with the keys that tune it."""

from dataclasses import dataclass

from reliability.errors import choose
from reliability.methods import METHODS, Method
from reliability.options import MethodOptions


@dataclass(frozen=True)
class _Choice:
    method: str = "auto"


@dataclass(frozen=True)
class Settings(MethodOptions, _Choice):  # in this order, `method` is the first key
    def __post_init__(self) -> None:
        object.__setattr__(self, "method", choose("method", self.method, METHODS))
        super().__post_init__()

    @property
    def chosen(self) -> Method:
        """The method's line in the table."""
        return METHODS[self.method]
