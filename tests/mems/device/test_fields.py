"""The fields of a three-dimensional curve, read back as ParaView would."""

import meshio
import numpy as np
import pytest

import mems
from mems.fields import write_fields

# The parametric coordinates of the nodes of VTK's triquadratic hexahedron, in halves. The first eight are its corners.
VTK_NODES = (
    "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021 011 211 101 121 110 112 111"
)


@pytest.mark.parametrize(("order", "sidewall"), [(1, 0.0), (2, 0.0), (2, 5.0)])
def test_a_film_opens_as_a_solid_of_its_own_shape(tmp_path, design, order, sidewall):
    width, thickness, nu = 2.0, 3.0, 0.3
    leg = mems.Leg(theory="3d", elements=50, order=order, verification="uncorrected")
    inputs = design(10.0, 0.0, width, dW=0.0, Sr=-100.0, E=1e5, nu=nu, thickness=thickness, sidewall=sidewall)
    curve = leg.curve([0.0, 0.5], responses=False, fields=True, **inputs)
    at_rest, pushed = map(meshio.vtu.read, write_fields(curve.frames, tmp_path)[1:])

    (block,) = pushed.cells
    assert block.type == ("hexahedron", "hexahedron27")[order - 1]
    places = np.array([list(node) for node in VTK_NODES.split()], float)[: block.data.shape[1]] / 2
    nodes = pushed.points[block.data]
    trilinear = np.prod(1 - abs(places[:, None] - places[:8]), axis=2)
    assert nodes == pytest.approx(trilinear @ nodes[:, :8])
    volumes = np.linalg.det((places[:8] - 0.5).T @ nodes[:, :8] / 2)
    assert volumes.min() > 0
    assert volumes.sum() == pytest.approx(40 * width * thickness)

    x, y, z = pushed.points.T
    assert np.ptp(y[z == z.max()]) == pytest.approx(width - thickness * np.tan(np.radians(sidewall)))
    assert np.allclose(pushed.point_data["displacement"][np.isclose(x, 40), :2], [0, -0.5])
    assert np.allclose(pushed.point_data["adjoint"][np.isclose(x, 40), :2], [0, -1])
    assert pushed.cell_data["error_indicator"][0].sum() == pytest.approx(curve.frames[1].indicators.sum())
    # Half-way along, a released beam keeps (1 − ν)Sr and nothing else. The clamps add a little.
    assert at_rest.point_data["von_mises"][np.isclose(x, 20)] == pytest.approx(100 * (1 - nu), rel=0.02)
