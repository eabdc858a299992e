"""The `[model]` tables of the finite-element models."""

from __future__ import annotations

from dataclasses import dataclass

from mems.device.settings import Verification
from mems.study.models import ModelTable, Site, beside
from mems.study.typed import shared, unread
from reliability.model import Model


@dataclass(frozen=True)
class LegTable(ModelTable):
    elements: int = 200
    order: int = 2
    settings: Verification = shared()

    def build(self, site: Site) -> Model:
        from mems.device.leg import Leg

        return Leg(elements=self.elements, order=self.order, **unread(self.settings))


@dataclass(frozen=True)
class MeshTable(ModelTable):
    file: str
    fixed: tuple[str, ...]
    driven: tuple[str, ...]
    layer: str | None = None
    cell: str | None = None
    direction: tuple[float, float] = (0.0, -1.0)
    order: int = 2
    settings: Verification = shared()

    def build(self, site: Site) -> Model:
        from mems.device.imported import Imported

        return Imported(
            beside(site.folder, self.file),
            fixed=self.fixed,
            driven=self.driven,
            layer=self.layer,
            cell=self.cell,
            direction=self.direction,
            order=self.order,
            **unread(self.settings),
        )


DeviceTable = LegTable | MeshTable
