"""The Taylor series of the limit state at a point, in the inputs x or in standard space u."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from reliability.limit_state import Point
from reliability.model import Array
from reliability.nataf import Nataf

Expansion = Callable[[Array], tuple[float, Array, Array | None]]  # value, gradient and Hessian at given coordinates


@dataclass(frozen=True)
class ExpansionSpace:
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


def taylor(space: ExpansionSpace, point: Point, hessian: Array | None) -> Expansion:
    """The Taylor series at the point: of first order without a Hessian, else of second."""
    centre, gradient = space.position(point), space.gradient(point)

    def expansion(y: Array) -> tuple[float, Array, Array | None]:
        step = y - centre
        if hessian is None:
            return point.value + float(gradient @ step), gradient, None
        change = hessian @ step
        return point.value + float((gradient + 0.5 * change) @ step), gradient + change, hessian

    return expansion
