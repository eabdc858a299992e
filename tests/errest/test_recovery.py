import numpy as np
import pytest

from errest.recovery import Recovery
from fem.geometry import Geometry, gauss_rule
from fem.section import PLANE
from meshes.forest import Mesh
from meshes.leg import BASELINE, LegShape
from meshes.space import Space


def geometry(angle):
    random, drawing = np.random.default_rng(0), LegShape(200).draw(BASELINE)
    mesh = Mesh.unrefined(drawing.coarse)
    for _ in range(3):
        mesh = mesh.adapted(random.random(len(mesh)) < 0.1)
    space, c, s = Space(mesh, 1), np.cos(angle), np.sin(angle)
    return Geometry(space, PLANE, space.positions(drawing.points) @ [[c, s], [-s, c]], gauss_rule(1))


def test_a_linear_gradient_is_recovered_exactly():
    at = geometry(np.pi / 4)
    x, y = at.values(at.positions)
    assert np.abs(Recovery(at).defect(np.array([[x, y], [3 * x - y + 2, np.ones_like(x)]]))).max() < 1e-9


def test_recovery_does_not_depend_on_how_the_drawing_is_turned():
    level, turned = geometry(0.0), geometry(np.pi / 4)
    samples = np.random.default_rng(1).normal(size=(2, 2, *level.weights.shape))
    assert np.array(Recovery(turned).defect(samples)) == pytest.approx(
        np.array(Recovery(level).defect(samples)), abs=1e-7
    )
