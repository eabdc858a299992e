"""The one place where the benchmark reaches under the public interface, to time a single Newton step."""

from benchmarks.yardstick import NU, E
from fem.body import Body
from fem.discretisation import Discretisation
from fem.law import law_of
from fem.problem import Problem
from fem.supports import Supports
from fem.theory import THEORIES
from mems.device.materials import material_of
from meshes.forest import Mesh
from meshes.shape import Drawing


def plane_problem(drawing: Drawing, order: int) -> Problem:
    """The drawing in neo-Hookean plane strain with no residual stress, on its own mesh."""
    body = Body(drawing, law_of(material_of("neo-hookean"), THEORIES["plane-strain"]), (E, NU, 0.0), Supports())
    return Problem(body, Discretisation(Mesh.unrefined(drawing.coarse), order))
