"""AMV+ and AMV²+, the iterated advanced mean value methods (SAND2006-6286, section 2.3.2.1, items 3 and 4).

Starting at the means:

1. Run the model at x*, the present estimate of the most probable point.
2. Expand the response there in a Taylor series, in x or in u.
3. Solve the forward problem (eq. 2.47) or the inverse one (eq. 2.48) on the series, which costs no evaluation.
4. Take the solution as the new x*, and repeat until it stays put.

The functions below are steps 2 and 3. Steps 1 and 4 are `loop.descend`, which every search shares. It adds a trust
region, without which the estimates can cycle.
"""

from reliability.limit_state import Point
from reliability.local.goals import Goal
from reliability.local.search import Search, SearchMethod
from reliability.local.series import taylor
from reliability.model import Array


def amv_plus(search: Search, goal: Goal, point: Point, radius: float) -> Array:
    """g(x) ≈ g(x*) + ∇gᵀ(x − x*): eq. 2.57, or 2.59 in u."""
    series = taylor(search.space, point, hessian=None)
    return search.solve_approximation(goal, series, point, radius)


def amv2_plus(search: Search, goal: Goal, point: Point, radius: float) -> Array:
    """g(x) ≈ g(x*) + ∇gᵀ(x − x*) + ½ (x − x*)ᵀ ∇²g (x − x*): eq. 2.58, or 2.60 in u."""
    hessian = search.hessians.at(point)  # exact, by differences, or quasi-Newton: section 2.3.2.3
    series = taylor(search.space, point, hessian)
    return search.solve_approximation(goal, series, point, radius)


AMV_PLUS = SearchMethod("AMV+", amv_plus, curvature="none")
AMV2_PLUS = SearchMethod("AMV²+", amv2_plus, curvature="hessian")
