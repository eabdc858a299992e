"""The scaled design space, and the uncertain inputs as they stand at one design."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from rbdo.problem import Variable
from reliability.correlation import Correlations
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.models.language.tree import Node
from reliability.nataf import Nataf, split_inputs

InputsAt = Callable[[dict[str, float]], Mapping[str, Any]]
Inputs = tuple[Nataf, dict[str, float]]

STEP = 1e-6  # in the scaled space, for differences of the map from u to x; they cost no model evaluation


class UnusableDesignError(Exception):
    """The statistics cannot be had at this design. The search backs off from it."""


class Space:
    """Optimisers see y = (d − start)/scale, which is zero at the start and of order one across the bounds."""

    def __init__(
        self, variables: Mapping[str, Variable], evaluator: Evaluator, inputs_at: InputsAt, correlations: Correlations
    ) -> None:
        self.names = tuple(variables)
        self.evaluator = evaluator
        self._inputs_at, self._correlations = inputs_at, correlations
        self.start = np.array([v.start for v in variables.values()], dtype=float)
        self.bounds = np.array([(v.lower, v.upper) for v in variables.values()], dtype=float).T
        self.scale = np.array([_scale(v) for v in variables.values()])
        self.lower, self.upper = (self.bounds - self.start) / self.scale
        self.origin = np.zeros(len(self.names))
        self.random = self.inputs(self.origin)[0].names

    def physical(self, y: Array) -> Array:
        """The design itself. A variable that the optimiser put on a bound is exactly there."""
        design: Array = np.where(y <= self.lower + 1e-12, self.bounds[0], self.start + self.scale * y)
        return np.where(y >= self.upper - 1e-12, self.bounds[1], design)

    def named(self, y: Array) -> dict[str, float]:
        return dict(zip(self.names, self.physical(y).tolist(), strict=True))

    def inputs(self, y: Array) -> Inputs:
        design = self.named(y)
        return split_inputs({**self._inputs_at(design), **design}, self._correlations)

    def box(self, centre: Array, radius: float) -> tuple[Array, Array]:
        return np.maximum(self.lower, centre - radius), np.minimum(self.upper, centre + radius)


class Site:
    """One design: its distributions, its limit states, and their derivatives by the design at fixed u."""

    def __init__(self, space: Space, y: Array, stride: float = 0.0) -> None:
        self.space, self.y = space, y
        self.stride = stride  # from the nearest earlier design; after a long one, rough statistics will do
        self.hurried = stride > 0  # searches take one step, so quantiles may be flattered
        self.nataf, self.constants = self._inputs(y)
        self.cheap = space.evaluator.model.traits.arrays

    def limit(self, formula: Node, differentiable: bool = True) -> LimitState:
        also = tuple(name for name in self.moving if name in self.constants) if differentiable else ()
        return LimitState(self.space.evaluator, str(formula), self.nataf, self.constants, also)

    def values(self, formulas: Sequence[Node], x: Array) -> Array:
        """The formulas at the m rows of x: shape (formulas, m)."""
        texts = [str(formula) for formula in formulas]
        answer = self.space.evaluator.evaluate(self._columns(x), texts)
        return _finite(np.array([answer.values[text] for text in texts]), answer.failures)

    def slopes(self, formulas: Sequence[Node], u: Array | None, x: Array | None = None) -> tuple[Array, Array]:
        """Values (formulas, m) and gradients by y (formulas, m, k) at the rows of u; for None, at the input means.

        This is ∇_d x · ∇_x g + ∇_d g, so it serves for variables that are inputs, distribution parameters, or both.
        Give x where the model has already run there, so that rounding cannot turn it into a new point.
        """
        evaluator, texts = self.space.evaluator, [str(formula) for formula in formulas]
        if x is None:
            x = place(self.nataf, u)
        # Exact derivatives come with the run, and a search through this point will want those by the random inputs.
        by = (
            tuple(dict.fromkeys((*self.nataf.names, *self.moving))) if evaluator.model.traits.gradients else self.moving
        )
        motion = self._motion(u, by)
        scales = dict(zip(self.nataf.names, self.nataf.stds.tolist(), strict=True))
        scales |= {name: 0.1 * np.abs(motion[0, i]).max() for i, name in enumerate(by) if name not in scales}
        answer = evaluator.evaluate(self._columns(x), texts, gradients=by, scales=scales)
        values = _finite(np.array([answer.values[text] for text in texts]), answer.failures)
        if not by:
            return values, np.zeros((*values.shape, len(self.y)))
        moved = [i for i, name in enumerate(by) if name in self.moving]
        by_input = _finite(np.array([answer.gradients[text][:, moved] for text in texts]), answer.failures)
        return values, np.einsum("fmi,mik->fmk", by_input, motion[:, moved])

    def is_certain(self, formula: Node, seed: int = 0) -> bool:
        """Whether the formula has one value at the means and at points all round them, 6 standard deviations away."""
        size = self.nataf.dimension
        rays = np.vstack([np.eye(size), np.random.default_rng(seed).normal(size=(500 if self.cheap else 4, size))])
        u = 6 * rays / np.linalg.norm(rays, axis=1, keepdims=True)
        try:
            return not np.ptp(
                self.values([formula], np.vstack([self.nataf.means, self.nataf.to_x(np.vstack([u, -u]))]))
            )
        except UnusableDesignError:
            return False

    @cached_property
    def moving(self) -> tuple[str, ...]:
        """The inputs that change with the design."""
        every = (*self.nataf.names, *self.constants)
        motion = self._motion(np.outer([0.5, -1.0], np.ones(self.nataf.dimension)), every)
        return tuple(name for i, name in enumerate(every) if motion[:, i].any())

    def _motion(self, u: Array | None, inputs: Sequence[str]) -> Array:
        """d(input)/dy at fixed u: shape (m, inputs, k)."""
        motion = np.zeros((1 if u is None else len(u), len(inputs), len(self.y)))
        for j, (below, above, width) in self._neighbours.items():
            shift = dict(zip(self.nataf.names, (place(above[0], u) - place(below[0], u)).T, strict=True))
            for i, name in enumerate(inputs):
                motion[:, i, j] = (shift[name] if name in shift else above[1][name] - below[1][name]) / width
        return motion

    @cached_property
    def _neighbours(self) -> dict[int, tuple[Inputs, Inputs, float]]:
        """By variable: the inputs a small step down and up, inside the bounds, and the distance between the two."""
        neighbours = {}
        for j, axis in enumerate(np.eye(len(self.y))):
            below, above = (np.clip(self.y + s * axis, self.space.lower, self.space.upper) for s in (-STEP, STEP))
            if above[j] > below[j]:
                neighbours[j] = (self._inputs(below), self._inputs(above), above[j] - below[j])
        return neighbours

    def _inputs(self, y: Array) -> Inputs:
        try:
            nataf, constants = self.space.inputs(y)
        except InputError as error:
            raise UnusableDesignError(str(error)) from None
        if nataf.names != self.space.random:
            changed = sorted(set(nataf.names) ^ set(self.space.random))
            raise UnusableDesignError(f"the scatter of {changed[0]} vanishes at some designs and not at others")
        return nataf, constants

    def _columns(self, x: Array) -> dict[str, float | Array]:
        return {**dict(zip(self.nataf.names, x.T, strict=True)), **self.constants}


def _scale(variable: Variable) -> float:
    """The range, unless the bounds are so wide that they say nothing of the variable's size."""
    width = variable.upper - variable.lower
    if variable.start and width > 100 * abs(variable.start) and not variable.lower < 0 < variable.upper < math.inf:
        return 2 * abs(variable.start)
    return width if 0 < width < math.inf else 2 * max(abs(variable.start), 1.0)


def place(nataf: Nataf, u: Array | None) -> Array:
    return nataf.means[None] if u is None else nataf.to_x(u)


def _finite(numbers: Array, failures: Mapping[int, str]) -> Array:
    if not np.isfinite(numbers).all():
        raise UnusableDesignError(next(iter(failures.values()), "the model gave no finite answer"))
    return numbers
