"""Cheap stand-ins for the limit state around a point, in the inputs x or in standard space u."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reliability.limit_state import Point
from reliability.model import Array
from reliability.nataf import Nataf

Expansion = Callable[[Array], tuple[float, Array, Array | None]]  # value, gradient and Hessian at given coordinates
_LARGEST_EXPONENT = 10.0


@dataclass(frozen=True)
class Space:
    """The coordinates in which a method approximates."""

    nataf: Nataf
    physical: bool

    @property
    def scales(self) -> Array:
        return self.nataf.stds if self.physical else np.ones(self.nataf.dimension)

    def position(self, point: Point) -> Array:
        return point.x if self.physical else point.u

    def gradient(self, point: Point) -> Array:
        return point.gradient_x if self.physical else point.gradient

    def hessian(self, point: Point) -> Array | None:
        return point.hessian_x if self.physical else point.hessian

    def point(self, expansion: Expansion, u: Array) -> Point:
        """The approximation at u, with derivatives by u. Its fields in x are not to be used."""
        if not self.physical:
            value, gradient, hessian = expansion(u)
            return Point(u, u, value, gradient, gradient, hessian)
        chart = self.nataf.chart(u)
        value, gradient, hessian = expansion(chart.x)
        return Point(u, chart.x, value, chart.gradient(gradient), gradient, chart.hessian(gradient, hessian))


def taylor(space: Space, point: Point, hessian: Array | None) -> Expansion:
    """The Taylor series at the point: of first order without a Hessian, else of second."""
    centre, gradient = space.position(point), space.gradient(point)

    def expansion(y: Array) -> tuple[float, Array, Array | None]:
        step = y - centre
        if hessian is None:
            return point.value + float(gradient @ step), gradient, None
        change = hessian @ step
        return point.value + float((gradient + 0.5 * change) @ step), gradient + change, hessian

    return expansion


def tana(space: Space, point: Point, earlier: Point) -> Expansion:
    """TANA-3, which matches the value and the gradient at `point`, the value at `earlier`, and nearly its gradient.

        G ≈ G₂ + ∇G₂·d + (H/2)·‖d‖²/(‖d‖² + ‖d − d₁‖²),   dᵢ = (yᵢ^pᵢ − y₂ᵢ^pᵢ)/(pᵢ·y₂ᵢ^(pᵢ−1))

    y is in standard deviations, so that the units of the inputs do not weigh in the norms.
    """
    scales = space.scales
    y1, y2 = space.position(earlier) / scales, space.position(point) / scales
    gradient = space.gradient(point) * scales
    # Powers need positive coordinates, with room for the next step.
    least = np.minimum(y1, y2)
    shift = np.where(least < 0.2, 2 * np.maximum(np.abs(y1 - y2), 1.0) - least, 0.0)
    y1, y2 = y1 + shift, y2 + shift
    p = 1 + np.log(space.gradient(earlier) / space.gradient(point)) / np.log(y1 / y2)
    p = np.clip(np.where(np.isfinite(p), p, 1.0), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    p = np.where(np.abs(p) < 1e-8, 1e-8, p)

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
