"""The solver against closed forms."""

import numpy as np
import pytest

from fem.discretisation import Discretisation
from fem.landmarks import Landmarks
from fem.minimisation import at_rest
from fem.path import Paths
from fem.problem import Problem
from fem.rigid import check_held
from fem.section import PLANE, Section
from fem.stress import nodal_stress
from fem.supports import Boundary, Supports
from fem.vibration import lowest_mode
from meshes.coarse import MeshError
from meshes.forest import Mesh

E = 1000.0
NO_POISSON = (E, 0.0, 0.0)


def quadratic(body, section=PLANE):
    return Problem(body, Discretisation(Mesh.unrefined(body.drawing.coarse), 2, section))


def beam(s, t):
    return 200 * s, t


def test_cantilever_follows_the_elastica(strip):
    """Deflection and shortening over the length, at PL²/EI = 1, 2 and 5, from the elliptic integrals."""
    length, width = 100.0, 0.5
    problem = quadratic(
        strip(lambda s, t: (length * s, width * t), NO_POISSON, (100, 2), supports=Supports(drive="probe"))
    )
    tip, paths = Boundary(problem.space, PLANE, problem.geometry.positions, "driven"), Paths(problem)
    for load, (deflection, shortening) in {
        1: (0.301721, 0.056433),
        2: (0.493457, 0.160642),
        5: (0.713792, 0.387628),
    }.items():
        state = paths.toward(1).state_at(deflection * length)
        assert state.force == pytest.approx(load * E * width**3 / 12 / length**2, rel=1e-3)
        assert tip.shares @ state.u[tip.nodes, 0] == pytest.approx(-shortening * length, rel=1e-3)


def test_cosine_arch_leaves_along_the_buckled_branch(strip):
    """Qiu, Lang and Slocum: half of F = 64π² (4/3 − d/h) EIh/l³. The unstable branch is several times higher."""
    span, rise, width = 400.0, 12.0, 1.0
    body = strip(lambda s, t: (span / 2 * s, rise / 2 * (1 - np.cos(np.pi * s)) + width * t), NO_POISSON, (100, 2))
    paths, scale = Paths(quadratic(body)), 32 * np.pi**2 * E * width**3 / 12 * rise / span**3
    for share in 0.3, 1.0, 1.8:
        assert paths.toward(1).state_at(share * rise).force / scale == pytest.approx(4 / 3 - share, abs=0.02)
    landmarks = Landmarks(paths)
    assert landmarks["maximum"].kind == "kink"
    assert landmarks["E2"].travel == pytest.approx(4 / 3 * rise, rel=0.01)


def test_guided_beam_has_the_stress_of_beam_theory(strip):
    problem = quadratic(strip(beam, NO_POISSON, (100, 2)))
    state = Paths(problem).toward(1).state_at(1e-3)
    assert nodal_stress(problem).largest(state.u) == pytest.approx(3e-3 * E / 200**2, rel=0.01)


@pytest.mark.parametrize(("theory", "section"), [("plane-strain", PLANE), ("plane-stress", PLANE), ("3d", Section(2))])
@pytest.mark.parametrize(
    ("held", "drive", "factor"),
    [("fixed", "guided", 12), ("fixed", "sliding", 12), ("fixed", "probe", 3), ("pinned", "guided", 3)],
)
def test_each_support_has_the_stiffness_of_beam_theory(strip, theory, section, held, drive, factor):
    """K = factor · EI/L³, with E/(1 − ν²) in plane strain."""
    sides = {held: "left", "driven": "right"}
    body = strip(beam, (E, 0.3, 0.0), (200, 1), theory, sides=sides, supports=Supports(drive=drive))
    modulus = E / (1 - 0.3**2) if theory == "plane-strain" else E
    assert at_rest(quadratic(body, section)).slope == pytest.approx(factor * modulus / 12 / 200**3, rel=4e-3)


def test_a_bar_along_a_slanted_wall_stretches_evenly(strip):
    """Rollers on two sides leave uniaxial stress, K = EA/L, however the bar is turned."""
    c, s = np.cos(0.6), np.sin(0.6)
    sides, supports = {"sliding": "left", "sliding:side": "bottom", "driven": "right"}, Supports((c, s), "probe")
    body = strip(
        lambda a, b: (5 * a * c - b * s, 5 * a * s + b * c),
        (E, 0.3, 0.0),
        (3, 2),
        "plane-stress",
        sides=sides,
        supports=supports,
    )
    assert at_rest(quadratic(body)).slope == pytest.approx(E / 5, rel=1e-9)


@pytest.mark.parametrize(
    ("theory", "section", "thickness", "depth"),
    [("plane-stress", PLANE, 1, 1), ("3d", Section(2), 3, 1), ("3d", Section(2), 0.5, 0.5)],
)
def test_guided_beam_has_the_frequency_of_beam_theory(strip, theory, section, thickness, depth):
    """ω = 2.36502² √(EI/ρAL⁴), the first root of tan x + tanh x = 0. A thin film vibrates out of its plane."""
    problem = quadratic(strip(beam, NO_POISSON, (100, 1), theory, thickness=thickness, density=2.0), section)
    expected = 2.36502**2 * np.sqrt(E * depth**2 / 12 / 2.0) / 200**2 / (2 * np.pi)
    assert lowest_mode(problem, at_rest(problem)).frequency == pytest.approx(expected, rel=1e-3)


def test_a_heavy_shuttle_makes_a_spring_and_a_mass(strip):
    """Rayleigh's quotient adds 13/35 of the beam's mass."""
    problem = quadratic(strip(beam, NO_POISSON, (100, 1), density=2.0, shuttle_mass=9e4, copies=3))
    state = at_rest(problem)
    expected = np.sqrt(state.slope / (9e4 + 13 / 35 * 3 * 400)) / (2 * np.pi)
    assert lowest_mode(problem, state).frequency == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("sides", "drive", "dimension", "words"),
    [
        ({"sliding": "left"}, "guided", 2, "slide along y"),
        ({"sliding": "bottom"}, "probe", 2, "slide along x"),
        ({"pinned": "left"}, "probe", 2, r"turn about the point \(0, 0.5\)"),
        ({"sliding": "left", "sliding:side": "bottom"}, "probe", 3, "out of its plane"),
    ],
)
def test_a_free_rigid_motion_is_named(strip, sides, drive, dimension, words):
    problem = quadratic(strip(beam, NO_POISSON, (4, 1), sides=sides | {"driven": "right"}))
    with pytest.raises(MeshError, match=words):
        check_held(problem.space, problem.geometry.positions, Supports(drive=drive), dimension)


@pytest.mark.parametrize(("order", "rate"), [(1, 2), (2, 4)])
def test_force_converges_at_the_rate_of_theory(strip, order, rate):
    """With ν = 0 and a stretch along a smoothly waisted bar, no corner is singular."""
    forces = []
    for n in 2, 4, 8:
        shape = lambda s, t: (30 * s, (t - 0.5) * (1 - 0.5 * np.sin(np.pi * s) ** 4))  # noqa: E731
        body = strip(shape, NO_POISSON, (50 * n, n), supports=Supports((1.0, 0.0)))
        forces.append(at_rest(Problem(body, Discretisation(Mesh.unrefined(body.drawing.coarse), order))).slope)
    assert np.log2((forces[0] - forces[1]) / (forces[1] - forces[2])) == pytest.approx(rate, abs=0.1)
