"""The solver against closed forms."""

import numpy as np
import pytest

from fem.descent import at_rest
from fem.material import Material
from fem.path import Walker
from fem.problem import Problem
from fem.survey import Survey
from meshes.forest import Mesh

E = 1000.0
NO_POISSON = Material.from_moduli(E, 0.0)


def quadratic(body):
    return Problem(body, Mesh.unrefined(body.drawing.coarse), 2)


def test_cantilever_follows_the_elastica(strip):
    length, width = 100.0, 0.5
    problem = quadratic(strip(lambda s, t: (length * s, width * t), NO_POISSON, n=2, driven=()))
    free, tip = problem.unknowns.free, problem.space.on_boundary(["driven"])
    unit = np.outer(tip[free], [0, E * width**3 / 12 / length**2 / tip.sum()])
    published = {1: (0.301721, 0.056433), 2: (0.493457, 0.160642), 5: (0.713792, 0.387628)}
    u = np.zeros((len(problem.space), 2))
    for load in np.arange(1, 101) / 20:
        for _ in range(6):
            missing = load * unit - problem.residual(u)
            u += problem.at_nodes((problem.inverse_tangent(u) or problem.inverse_tangent(u, 1e-3))(missing))
        if load in published:
            assert u[tip].mean(axis=0)[::-1] * [1, -1] / length == pytest.approx(published[load], rel=1e-3)


def test_cosine_arch_leaves_along_the_buckled_branch(strip):
    """Qiu, Lang and Slocum: half of F = 64π² (4/3 − d/h) EIh/l³. The unstable branch is several times higher."""
    span, rise, width = 400.0, 12.0, 1.0
    body = strip(lambda s, t: (span / 2 * s, rise / 2 * (1 - np.cos(np.pi * s)) + width * t), NO_POISSON, n=2)
    problem = quadratic(body)
    walker, scale = Walker(problem, at_rest(problem)), 32 * np.pi**2 * E * width**3 / 12 * rise / span**3
    for share in 0.3, 1.0, 1.8:
        assert walker.go_to(share * rise).force / scale == pytest.approx(4 / 3 - share, abs=0.02)
    survey = Survey(problem)
    assert survey.maximum.kind == "kink"
    assert survey.zero("E2").travel == pytest.approx(4 / 3 * rise, rel=0.01)


def test_guided_beam_has_the_stiffness_and_stress_of_beam_theory(strip):
    length, width = 200.0, 1.0
    problem = quadratic(strip(lambda s, t: (length * s, width * t), NO_POISSON, n=2))
    state = Walker(problem, at_rest(problem)).go_to(1e-3)
    assert state.force == pytest.approx(1e-3 * E * width**3 / length**3, rel=1e-3)
    assert problem.von_mises(state.u).max() == pytest.approx(3e-3 * E * width / length**2, rel=0.01)


@pytest.mark.parametrize(("order", "rate"), [(1, 2), (2, 4)])
def test_force_converges_at_the_rate_of_theory(strip, order, rate):
    """With ν = 0 and a stretch along a smoothly waisted bar, no corner is singular."""
    forces = []
    for n in 2, 4, 8:
        body = strip(lambda s, t: (30 * s, (t - 0.5) * (1 - 0.5 * np.sin(np.pi * s) ** 4)), NO_POISSON, n=n)
        body = type(body)(body.drawing, body.material, type(body.supports)(("fixed",), ("driven",), (1.0, 0.0)))
        problem = Problem(body, Mesh.unrefined(body.drawing.coarse), order)
        forces.append(problem.solve(np.zeros((len(problem.space), 2)), 0.0).slope)
    assert np.log2((forces[0] - forces[1]) / (forces[1] - forces[2])) == pytest.approx(rate, abs=0.1)
