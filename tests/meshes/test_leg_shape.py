import numpy as np
import pytest

from meshes.cells import jacobians
from meshes.coarse import MeshError
from meshes.forest import Mesh
from meshes.leg import BASELINE, LegShape
from meshes.space import Space


@pytest.mark.parametrize(("elements", "order", "nodes"), [(200, 1, 303), (800, 1, 1005), (200, 2, 1005), (450, 1, 604)])
def test_nodes_and_boundaries(elements, order, nodes):
    drawing = LegShape(elements).draw(BASELINE)
    space = Space(Mesh.unrefined(drawing.coarse), order)
    x, y = space.positions(drawing.points).T
    assert len(space) == nodes
    assert (space.on_boundary(["driven"]) == np.isclose(x, 0)).all()
    assert np.ptp(y[space.on_boundary(["fixed"])]) == pytest.approx(BASELINE["W0"] + BASELINE["dW"])


def test_derivatives_of_the_points_agree_with_differences():
    shape, names = LegShape(200), [name for name in BASELINE if name != "fillet"]
    for name, derivative in zip(names, shape.draw(BASELINE).derivatives(names), strict=True):
        above, below = (shape.draw({**BASELINE, name: BASELINE[name] + h}).points for h in (1e-4, -1e-4))
        assert derivative == pytest.approx((above - below) / 2e-4, abs=1e-8)


@pytest.mark.parametrize("elements", [0, -200, 100, 801])
def test_other_counts_are_refused(elements):
    with pytest.raises(MeshError, match="50 n²"):
        LegShape(elements)


def test_the_graded_mesh_has_the_same_outline():
    graded, even = (shape.draw(BASELINE) for shape in (LegShape.graded(), LegShape(200)))
    assert len(graded.coarse.cells) == 46
    areas = [jacobians(drawing.points[drawing.coarse.cells, :2])[:, 4].sum() for drawing in (graded, even)]
    assert areas[0] == pytest.approx(areas[1], rel=1e-12)
