"""FORM: the optimiser works on the model itself, with one step for each evaluation (SAND2006-6286, section 2.3.2.1)."""

from reliability.limit_state import Point
from reliability.local.goals import Goal
from reliability.local.search import Search, SearchMethod
from reliability.local.series import taylor
from reliability.model import Array


def form(search: Search, goal: Goal, point: Point, radius: float) -> Array:
    hessian = search.hessians.at(point) if search.uses_hessians else None
    # The series serves only to carry the Hessian over to u, with the curvature of the transformation.
    in_u = search.space.point(taylor(search.space, point, hessian), point.u)
    return search.optimizer.step(goal, point, in_u.hessian)


FORM = SearchMethod("FORM", form, curvature="optimizer")
