"""The built-in materials, by name."""

from collections.abc import Callable
from typing import Any

from fem.materials import cubic, neo_hookean

MATERIALS: dict[str, Callable[..., Any]] = {"neo-hookean": neo_hookean.energy, "cubic": cubic.energy}
