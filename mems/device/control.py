"""Where a device's error control starts, and how far it may go."""

from dataclasses import replace

from errest.adapt import Control, Ending
from fem.body import Body
from fem.discretisation import Discretisation
from fem.path import Paths
from fem.problem import Problem, SolveError
from fem.rigid import check_held
from fem.section import PLANE, Section
from fem.system import check_size
from mems.device import messages
from mems.device.settings import MOST_ELEMENTS, Verification
from meshes.forest import Mesh
from reliability.errors import InputError

_THICK = 8  # widths; a thicker film starts with more terms through its thickness


def first_discretisation(body: Body, order: int) -> Discretisation:
    """The drawing's own mesh. A film with upright walls is taken to stay flat, until a test says otherwise."""
    degree = 4 if body.thickness > _THICK * body.scales.width else 2
    section = PLANE if body.law.dimension == 2 else Section(degree, "symmetric" if body.lean is None else "whole")
    return Discretisation(Mesh.unrefined(body.drawing.coarse), order, section)


def first_problem(body: Body, order: int, settings: Verification) -> Problem:
    """On the first mesh. Raises `InputError` or `MeshError` unless that is sound, held, and fits in memory."""
    first, most = first_discretisation(body, order), MOST_ELEMENTS[order]
    if len(first.mesh) > most:
        raise InputError("order", f"{len(first.mesh)} elements are too many at this order. Use at most {most}.")
    if settings.controls and len(first.mesh) > control_for(settings, first).max_elements:
        raise InputError("max_elements", f"is fewer than the {len(first.mesh)} elements of the first mesh. Raise it.")
    if first.section.dimension == 3:  # before anything is built or followed
        largest = first.enriched() if settings.estimator == "goal" else first
        check_size(len(first.mesh), largest.order, len(largest.section))
    try:
        problem = Problem(body, first)
    except SolveError as error:
        raise InputError("order", f"{error} Repair the mesh, or try the other order.") from None
    check_held(problem.space, problem.geometry.positions, body.supports, first.section.dimension)
    problem.system_for(first.section)  # refuses supports that conflict, and a matrix that is too large
    return problem


def free_to_leave_plane(problem: Problem) -> Paths:
    """The paths of the same mesh with all terms through the thickness."""
    section = Section(problem.section.degree, "whole")
    return Paths(Problem(problem.body, replace(problem.discretisation, section=section)))


def control_for(settings: Verification, first: Discretisation, to_hold: bool = False) -> Control:
    """A mesh that is `to_hold` for other inputs too heads well inside the tolerance."""
    cap = settings.cap(first.order, len(first.mesh.coarse.cells), first.section.dimension)
    return Control(settings.marking, settings.refine, settings.coarsen, cap, aim=0.6 if to_hold else 0.97)


def shortfall(control: Control, ending: Ending) -> list[str]:
    """Why a tolerance was not met, if it was not."""
    why = {"capped": messages.capped(control.max_elements), "creased": messages.CREASED, "stalled": messages.STALLED}
    return [why[ending]] if ending in why else []
