"""The `[model]` tables of the finite-element models."""

from __future__ import annotations

from dataclasses import dataclass

from mems.device.settings import REPORT_ELEMENTS, Mechanics, Verification
from mems.study.models import ModelTable, Site, beside
from mems.study.typed import shared, unread
from reliability.model import Model


@dataclass(frozen=True)
class LegTable(ModelTable):
    elements: int | None = None
    order: int = 2
    mechanics: Mechanics = shared()
    settings: Verification = shared()

    def __post_init__(self) -> None:
        if self.elements is None and type(self) is LegTable and self.mechanics.theory != "3d":
            object.__setattr__(self, "elements", REPORT_ELEMENTS)

    def build(self, site: Site) -> Model:
        from mems.device.leg import Leg

        return Leg(elements=self.elements, order=self.order, **unread(self.mechanics), **unread(self.settings))


@dataclass(frozen=True)
class SwitchTable(LegTable):
    pairs: int = 2

    def build(self, site: Site) -> Model:
        from mems.device.switch import Switch

        keys = {**unread(self.mechanics), **unread(self.settings)}
        return Switch(pairs=self.pairs, elements=self.elements, order=self.order, **keys)


@dataclass(frozen=True)
class MeshTable(ModelTable):
    file: str
    driven: tuple[str, ...]
    fixed: tuple[str, ...] = ()
    pinned: tuple[str, ...] = ()
    sliding: tuple[str, ...] = ()
    drive: str = "guided"
    layer: str | None = None
    cell: str | None = None
    direction: tuple[float, float] = (0.0, -1.0)
    order: int = 2
    mechanics: Mechanics = shared()
    settings: Verification = shared()

    def build(self, site: Site) -> Model:
        from mems.device.imported import Imported

        keys = {key: value for key, value in unread(self).items() if key not in ("file", "on_failure")}
        return Imported(beside(site.folder, self.file), **keys)


DeviceTable = LegTable | MeshTable
