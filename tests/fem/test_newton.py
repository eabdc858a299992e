import numpy as np
import pytest

import mems
from fem.discretisation import Discretisation
from fem.path import Paths
from fem.problem import TIGHT, Problem
from meshes.forest import Mesh


@pytest.mark.parametrize("travel", [0.5, 3.0, 6.0])
def test_the_chord_method_finds_newtons_state_with_fewer_factorisations(travel, monkeypatch):
    body = mems.Leg(theory="plane-strain").body()
    quadratic, cubic = (Problem(body, Discretisation(Mesh.unrefined(body.drawing.coarse), order)) for order in (2, 3))
    guess = cubic.guess_from(Paths(quadratic).toward(travel).state_at(travel))
    factorisations, factor_at = [], cubic.factor_at
    monkeypatch.setattr(cubic, "factor_at", lambda u: factorisations.append(u) or factor_at(u))
    chord, count = cubic.solve(guess, travel, 200 * TIGHT, by_chord=True), len(factorisations)
    newton = cubic.solve(guess, travel)
    assert count == 1 < len(factorisations) - count
    assert chord.force == pytest.approx(newton.force, abs=1e-7)
    assert chord.slope == pytest.approx(newton.slope, abs=1e-3)
    np.testing.assert_allclose(chord.z, newton.z, atol=1e-4)
