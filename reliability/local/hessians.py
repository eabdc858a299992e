"""Second derivatives for a search: the model's own, by differences, or learnt from the gradients on the way."""

import numpy as np

from reliability.errors import InputError
from reliability.limit_state import LimitState, Point
from reliability.local.goals import norm
from reliability.local.series import ExpansionSpace
from reliability.model import Array
from reliability.options import MethodOptions

_STALE = 0.1  # standard deviations from where differences were last taken
_LEAST_OVERLAP = 0.2  # the cosine of SR1's misfit and step: below it the update would magnify the misfit fivefold


def hessian_kind(limit: LimitState, options: MethodOptions) -> str:
    if options.hessian == "exact" and not limit.traits.hessians:
        raise InputError(
            "hessian", "this model has no exact Hessian. Use 'differences' or 'sr1', or leave the key out."
        )
    return options.hessian or ("exact" if limit.traits.hessians else "sr1")


def measured(limit: LimitState, options: MethodOptions, point: Point) -> Point:
    """The point with a true Hessian. A learnt one knows only the directions that the search happened to take."""
    if hessian_kind(limit, options) == "differences":
        return limit.differenced(point.u)
    return point if point.hessian is not None else limit.point(point.u, hessian=True)


class Hessians:
    """The Hessian that a search currently believes in, in the coordinates of its series."""

    def __init__(self, limit: LimitState, space: ExpansionSpace, kind: str, learnt: Array | None = None) -> None:
        self._limit, self._space, self._kind = limit, space, kind
        self._units = np.outer(space.scales, space.scales)
        self._differenced: Point | None = None
        self.learnt = learnt  # in standardised coordinates, or inputs of different sizes would spoil the updates

    def at(self, point: Point) -> Array | None:
        if self._kind == "exact":
            return self._space.hessian(point)
        if self._kind == "differences":
            if self._differenced is None or norm(point.u - self._differenced.u) > _STALE:
                self._differenced = self._limit.differenced(point.u)
            return self._space.hessian(self._differenced)
        return None if self.learnt is None else self.learnt / self._units

    def learn(self, before: Point, after: Point) -> None:
        if self._kind not in _UPDATES:
            return
        space = self._space
        step = (space.position(after) - space.position(before)) / space.scales
        change = (space.gradient(after) - space.gradient(before)) * space.scales
        if step.any():
            matrix = np.zeros_like(self._units) if self.learnt is None else self.learnt
            updated = _UPDATES[self._kind](matrix, step, change)
            self.learnt = updated if np.isfinite(updated).all() else None


def sr1(matrix: Array, step: Array, change: Array) -> Array:
    """The symmetric rank-one update. Where it would divide by nearly nothing, Powell's symmetric update stands in."""
    misfit = change - matrix @ step
    overlap, square = float(misfit @ step), float(step @ step)
    if abs(overlap) > _LEAST_OVERLAP * norm(misfit) * norm(step):
        return matrix + np.outer(misfit, misfit) / overlap
    mixed = np.outer(misfit, step)
    return matrix + (mixed + mixed.T - overlap / square * np.outer(step, step)) / square


def bfgs(matrix: Array, step: Array, change: Array) -> Array:
    """The BFGS update. It needs positive curvature, which a limit state need not have, so it acts on G + c‖y‖²/2."""
    if not change.any() and not matrix.any():
        return matrix
    least = min(float(np.linalg.eigvalsh(matrix)[0]), float(change @ step) / float(step @ step), 0.0)
    shift = norm(change) / norm(step) - 2 * least
    image, change = matrix @ step + shift * step, change + shift * step
    return np.asarray(matrix - np.outer(image, image) / (image @ step) + np.outer(change, change) / (change @ step))


_UPDATES = {"sr1": sr1, "bfgs": bfgs}
