"""The two problems that a search solves in standard space (SAND2006-6286). Indices are signed as for the lower tail."""

import math
from dataclasses import dataclass

import numpy as np

from reliability.limit_state import Point
from reliability.model import Array

NEAR = 0.1  # to the level in standard deviations, or to the sphere in radii: Newton's method can be trusted
_LEAST_CURVATURE = 0.05  # of the Lagrangian, where a plane has 1: keeps a Newton step finite and downhill
_LEAST_SLOPE = 0.1  # that a quadratic is granted along the normal, as a share of the present one
_PENALTY = 2.0  # times the multiplier: any factor above 1 makes the merit exact
_ONTO_THE_SPHERE = 0.3  # a step with this share of its length toward the sphere is taken whatever G does
_RIDGE = 0.5  # βκ above which a limit state bends away markedly
_MOST_MULTIPLIER = 1e6  # stands for infinity, at the crest of a ridge that never reaches the level
_RIDGE_STEPS, _RIDGE_TOLERANCE = 30, 1e-6  # of Newton's method for that multiplier, which rises steadily to its root


@dataclass(frozen=True)
class RIA:
    """The reliability index approach (forward): the point nearest the origin with G = level (eq. 2.47)."""

    level: float

    def gap(self, point: Point) -> float:
        """How far the point is from meeting the constraint, in standard deviations."""
        return abs(point.value - self.level) / point.steepness

    def axis(self, point: Point) -> Array:
        """The unit normal of the constraint."""
        return point.gradient / point.steepness

    def step(self, point: Point, hessian: Array | None) -> Array:
        """The next iterate of Newton's method on u + λ∇G = 0, G = level. Without a Hessian this is HL-RF."""
        u, normal = point.u, self.axis(point)
        excess = (point.value - self.level) / point.steepness
        if hessian is None:
            return np.asarray((u @ normal - excess) * normal)
        hessian = hessian / point.steepness
        if abs(excess) > NEAR and (far := _past_ridge(u, excess, normal, hessian)) is not None:
            return far
        turn = hessian @ normal
        bend = float(normal @ turn)
        along = _nearest_root(excess, 1.0, bend)
        multiplier = -float(u @ normal + along) / max(1 + along * bend, 0.5)
        across = _newton_across(normal, multiplier * hessian, u + multiplier * along * turn)
        reach = max(norm(u), abs(along), 0.5)  # the quadratic is no guide further out
        across *= min(1.0, reach / (norm(across) or 1.0))
        along = _nearest_root(excess + 0.5 * float(across @ hessian @ across), 1 + float(across @ turn), bend)
        return u + across + along * normal

    def interior(self, point: Point, depth: float) -> "RIA":
        """The goal moved this far into the region that the constraint allows as an inequality."""
        return RIA(self.level - math.copysign(depth * point.steepness, self.linear_index(point)))

    def shorten(self, point: Point, u: Array, along: float, across: float) -> Array:
        """The step to u, with its parts along and across the constraint's normal scaled."""
        step, normal = u - point.u, self.axis(point)
        return np.asarray(point.u + across * step + (along - across) * (step @ normal) * normal)

    def improves(self, point: Point, trial: Point) -> bool:
        """By the merit ‖u‖²/2 + c·|G − level|, with c above the multiplier so that a short enough step succeeds."""
        weight = _PENALTY * max(point.distance, trial.distance, abs(self.linear_index(point))) / point.steepness
        gain = abs(point.value - self.level) - abs(trial.value - self.level)
        return 0.5 * (trial.distance**2 - point.distance**2) < weight * gain

    def answer(self, point: Point, u: Array) -> tuple[float, float]:
        """The level and the index, from the last point evaluated and the short step from it to u."""
        return self.level, math.copysign(norm(u), self.linear_index(point)) + 0.0

    def linear_index(self, point: Point) -> float:
        """The index of the tangent plane at the point."""
        return (point.value - self.level - float(point.u @ point.gradient)) / point.steepness


@dataclass(frozen=True)
class PMA:
    """The performance measure approach (inverse): the least G on ‖u‖ = β; for β < 0 the greatest (eq. 2.48)."""

    beta: float

    def gap(self, point: Point) -> float:
        return abs(point.distance - abs(self.beta))

    def axis(self, point: Point) -> Array:
        return point.u / point.distance if point.distance else point.gradient / point.steepness

    def step(self, point: Point, hessian: Array | None) -> Array:
        """The next iterate of Newton's method on the sphere. Without a Hessian it is the best point of the plane."""
        radius = abs(self.beta)
        downhill = -self.beta / point.steepness * point.gradient
        # The means of skewed inputs may lie on the uphill side, where Newton's method would find the wrong extreme.
        if hessian is None or not radius or (downhill @ point.u < 0 and self.gap(point) > 1e-9):
            return downhill
        scale = math.copysign(1 / point.steepness, self.beta)
        gradient, hessian = scale * point.gradient, scale * hessian

        def predicted(u: Array) -> float:
            return float((u - point.u) @ (gradient + 0.5 * hessian @ (u - point.u)))

        base = radius * self.axis(point)
        if self.gap(point) > NEAR * radius:
            base = min(base, downhill, key=predicted)
        gradient = gradient + hessian @ (base - point.u)
        size = norm(gradient) or 1.0
        normal = base / radius
        shift = -float(gradient @ normal) / size - 1
        u = base + _newton_across(normal, radius / size * hessian, radius / size * gradient, shift)
        return radius / norm(u) * u

    def interior(self, point: Point, depth: float) -> "PMA":
        return PMA(self.beta * (1 - depth / max(abs(self.beta), 1.0)))

    def shorten(self, point: Point, u: Array, along: float, across: float) -> Array:
        """Part of the way to u, in radius and in direction. A step along the sphere stays on it."""
        radius = norm(u)
        if not radius or self.gap(point) > 0.5 * radius:
            return point.u + along * (u - point.u)
        direction = (1 - across) * self.axis(point) + across * u / radius
        return (point.distance + along * (radius - point.distance)) / (norm(direction) or 1.0) * direction

    def improves(self, point: Point, trial: Point) -> bool:
        """A step that mainly gets onto the sphere is taken. On it, G itself is the merit."""
        closer = self.gap(point) - self.gap(trial)
        if closer > _ONTO_THE_SPHERE * norm(trial.u - point.u):
            return True
        return math.copysign(1.0, self.beta) * (trial.value - point.value) < _PENALTY * point.steepness * closer

    def answer(self, point: Point, u: Array) -> tuple[float, float]:
        # At the solution the slope along the sphere is zero, so on the way there it is half of what it is here.
        step, normal = u - point.u, self.axis(point)
        outward = float(point.gradient @ normal) * (norm(u) - point.distance)
        if self.gap(point) > NEAR * abs(self.beta):
            return point.value + float(point.gradient @ step), self.beta
        sideways = float(point.gradient @ (step - (step @ normal) * normal))
        return point.value + outward + 0.5 * sideways, self.beta


Goal = RIA | PMA


def residual(goal: Goal, point: Point) -> float:
    """How far the point is from the constraint, or from lying along ∇G, in standard deviations."""
    along = float(point.u @ point.gradient) / point.steepness
    return max(goal.gap(point), math.sqrt(max(point.distance**2 - along**2, 0.0)))


def cosine(point: Point, other: Point) -> float:
    """Between the gradients at two points that have slopes."""
    return float((point.gradient / point.steepness) @ (other.gradient / other.steepness))


def norm(vector: Array) -> float:
    return math.hypot(*vector.tolist())


def _past_ridge(u: Array, value: float, gradient: Array, hessian: Array) -> Array | None:
    """The root nearest the origin of a quadratic around u, if it bends markedly away from that root.

    Far from the level, Newton's multiplier is then much too small and its steps zigzag across the ridge. With only the
    curvatures h that bend away, u(λ) = −λb/(1 + λh) in their axes, and the quadratic is convex and falling in λ.
    """
    side = math.copysign(1.0, value - gradient @ u)
    if side * value < 0 or not np.isfinite(hessian).all():
        return None
    h, axes = np.linalg.eigh(side * hessian)
    if h[-1] * abs(value - gradient @ u) < max(_RIDGE, -h[0] * abs(value)):
        return None
    h, u, gradient = np.maximum(h, 0.0), u @ axes, side * gradient @ axes
    b, at_origin = gradient - h * u, side * value - (gradient - 0.5 * h * u) @ u
    multiplier = 0.0
    for _ in range(_RIDGE_STEPS):
        factors = 1 + multiplier * h
        left = at_origin - multiplier * float(np.sum(b**2 * (1 + factors) / (2 * factors**2)))
        multiplier = min(multiplier + left / (float(np.sum(b**2 / factors**3)) + 1e-300), _MOST_MULTIPLIER)
        if left < _RIDGE_TOLERANCE * abs(value) or multiplier == _MOST_MULTIPLIER:
            break
    return np.asarray(axes @ (-multiplier * b / (1 + multiplier * h)))


def _nearest_root(value: float, slope: float, bend: float) -> float:
    """The root of value + slope·t + bend·t²/2 nearest to 0; without one, where the parabola comes closest."""
    slope = max(slope, _LEAST_SLOPE)
    discriminant = slope * slope - 2 * bend * value
    return -2 * value / (slope + math.sqrt(discriminant)) if discriminant >= 0 else -slope / bend


def _newton_across(normal: Array, hessian: Array, gradient: Array, shift: float = 0.0) -> Array:
    """The Newton step at right angles to `normal`, for the matrix (1 + shift)·I + hessian made positive there."""
    projector = np.eye(len(normal)) - normal[:, None] * normal
    reduced = projector @ hessian @ projector
    if not np.isfinite(reduced).all():
        reduced = np.zeros_like(reduced)
    curvatures, axes = np.linalg.eigh(reduced)
    curvatures = np.maximum(np.abs(1 + shift + curvatures), _LEAST_CURVATURE)
    return np.asarray(-projector @ (axes @ (gradient @ projector @ axes / curvatures)))
