"""TANA, the two-point adaptive nonlinearity approximation (SAND2006-6286, eqs. 2.61 to 2.68)."""

import math

import numpy as np

from reliability.limit_state import Point
from reliability.local.goals import Goal
from reliability.local.search import Search, SearchMethod
from reliability.local.series import Expansion, ExpansionSpace, taylor
from reliability.model import Array

_LEAST_COORDINATE = 0.2  # standard deviations: nearer to zero, a power changes too fast
_LARGEST_EXPONENT = 10.0  # a gradient that nearly changes sign between the points would ask for any power
_LEAST_EXPONENT = 1e-8  # stands for 0, where the power is a logarithm


def tana(search: Search, goal: Goal, point: Point, radius: float) -> Array:
    """As AMV+, but on an approximation through the last two points, once there are two."""
    space, earlier = search.space, search.point_before(point)
    approximation = two_point(space, point, earlier) if earlier else taylor(space, point, None)
    return search.solve_approximation(goal, approximation, point, radius)


def two_point(space: ExpansionSpace, point: Point, earlier: Point) -> Expansion:
    """TANA-3, which matches the value and the gradient at `point`, the value at `earlier`, and nearly its gradient.

        G ≈ G₂ + ∇G₂·d + (H/2)·‖d‖²/(‖d‖² + ‖d − d₁‖²),   dᵢ = (yᵢ^pᵢ − y₂ᵢ^pᵢ)/(pᵢ·y₂ᵢ^(pᵢ−1))

    y is in standard deviations, so that the units of the inputs do not weigh in the norms.
    """
    scales = space.scales
    y1, y2 = space.position(earlier) / scales, space.position(point) / scales
    gradient = space.gradient(point) * scales
    # Powers need positive coordinates, with room for the next step.
    least = np.minimum(y1, y2)
    shift = np.where(least < _LEAST_COORDINATE, 2 * np.maximum(np.abs(y1 - y2), 1.0) - least, 0.0)
    y1, y2 = y1 + shift, y2 + shift
    p = 1 + np.log(space.gradient(earlier) / space.gradient(point)) / np.log(y1 / y2)
    p = np.clip(np.where(np.isfinite(p), p, 1.0), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    p = np.where(np.abs(p) < _LEAST_EXPONENT, _LEAST_EXPONENT, p)

    def powers(y: Array) -> Array:
        return np.asarray(y2 * np.expm1(p * np.log(y / y2)) / p)

    d1 = powers(y1)
    misfit = earlier.value - point.value - float(gradient @ d1)  # H/2

    def expansion(coordinates: Array) -> tuple[float, Array, Array | None]:
        y = coordinates / scales + shift
        d = powers(y)
        total, total_slope = float(d @ d + (d - d1) @ (d - d1)) or math.nan, 4 * d - 2 * d1
        share = float(d @ d) / total
        share_slope = (2 * d - share * total_slope) / total
        mixed = np.outer(share_slope, total_slope)
        by_d = gradient + misfit * share_slope
        by_d_twice = misfit / total * ((2 - 4 * share) * np.eye(len(d)) - mixed - mixed.T)
        slope = (y / y2) ** (p - 1) / scales
        hessian = by_d_twice * np.outer(slope, slope) + np.diag(by_d * slope * (p - 1) / (y * scales))
        return point.value + float(gradient @ d) + misfit * share, by_d * slope, hessian

    return expansion


TANA = SearchMethod("TANA", tana, curvature="own")
