"""The shape of a mask, whose only input is the edge bias."""

from meshes.files.masks.dxf import DxfLayers
from meshes.files.masks.gds import StreamLayers
from meshes.files.masks.layout import Layout
from meshes.files.mesh_shape import MeshShape
from meshes.files.mesher.build import mesh_sketch
from meshes.files.supports import SupportNames


class MaskShape(MeshShape):
    def __init__(self, data: bytes, suffix: str, supports: SupportNames, layer: str | None, cell: str | None) -> None:
        """`supports` names layers. Lengths become micrometres."""
        self.layout = Layout.of((DxfLayers if suffix == ".dxf" else StreamLayers)(data, cell), layer, supports)
        self.warnings = self.layout.warnings
        mesh = mesh_sketch(self.layout.sketch())
        raw, kinds = mesh.raw(), list(self.layout.supports)
        for label, kind in enumerate(kinds, start=1):
            raw.name_edges(kind, mesh.sides[mesh.labels == label][:, ::2])
        raw.unusable = {kind: "holds no edge of the body" for kind in kinds if kind not in raw.edge_sets}
        super().__init__(raw, {kind: [kind] for kind in kinds})
