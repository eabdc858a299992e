"""Solution-verified reliability analysis and design of bistable MEMS."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mems.version import __version__ as __version__

if TYPE_CHECKING:
    from mems.device.imported import Imported
    from mems.device.leg import Leg
    from mems.device.switch import Switch
    from mems.exports.api import export
    from mems.result import Result, load
    from mems.runner import run

__all__ = ["Imported", "Leg", "Result", "Switch", "export", "load", "run"]

# Each is imported on first use: a study of formulas does not wait for the finite elements.
_HOMES = {
    "Imported": "mems.device.imported",
    "Leg": "mems.device.leg",
    "Switch": "mems.device.switch",
    "Result": "mems.result",
    "export": "mems.exports.api",
    "load": "mems.result",
    "run": "mems.runner",
}


def __dir__() -> list[str]:
    return [*globals(), *__all__]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'mems' has no attribute '{name}'")
        return getattr(import_module(_HOMES[name]), name)
