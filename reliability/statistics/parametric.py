"""A model whose inputs depend on parameters y, and the same model at one value of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.limit_state import LimitState
from reliability.model import Array, Evaluation
from reliability.models.language.tree import Node
from reliability.nataf import Nataf

JointInputs = tuple[Nataf, dict[str, float]]  # the random inputs and the constants

MAP_STEP = 1e-6  # in y, for differences of the map from u to x, which cost no evaluation and have no noise
INPUT_SCALE = 0.1  # a constant has no standard deviation, so differences measure it by its change over this much of y
CERTAINTY_RADIUS = 6.0  # standard deviations; scatter that only shows further out has a probability below 1e-9
CHEAP_DIRECTIONS, EXPENSIVE_DIRECTIONS = 500, 4  # random ones to look in for scatter, beside the axes
NEGLIGIBLE_FAILURES = 1e-3  # probability; an integration rule reaches so far out that few models work at all its points


class NoStatisticError(Exception):
    """A statistic cannot be had at these parameters, because the model or the method fails there."""


@dataclass(frozen=True)
class ParametricModel:
    """The parameters are scaled to be of order one, and y = 0 lies within their bounds."""

    evaluator: Evaluator
    inputs_at: Callable[[Array], JointInputs]
    lower: Array
    upper: Array

    @cached_property
    def random(self) -> tuple[str, ...]:
        return self.inputs_at(np.zeros(len(self.lower)))[0].names

    def inputs(self, y: Array) -> JointInputs:
        try:
            nataf, constants = self.inputs_at(y)
        except InputError as error:
            raise NoStatisticError(str(error)) from None
        if changed := sorted(set(nataf.names) ^ set(self.random)):
            raise NoStatisticError(f"the scatter of {changed[0]} vanishes at some designs and not at others")
        return nataf, constants


class Configuration:
    """The model at one value of the parameters: its distributions, and its derivatives by y at fixed u."""

    def __init__(self, model: ParametricModel, y: Array) -> None:
        self.model, self.y, self.evaluator = model, y, model.evaluator
        self.nataf, self.constants = model.inputs(y)
        self.cheap = model.evaluator.model.traits.arrays

    def limit(self, formula: Node, differentiable: bool = True) -> LimitState:
        """The formula as a function of u. If `differentiable`, its runs also bring what `slopes` will need."""
        also = tuple(name for name in self.moving if name in self.constants) if differentiable else ()
        return LimitState(self.evaluator, str(formula), self.nataf, self.constants, also)

    def inputs(self, x: Array) -> dict[str, float | Array]:
        """Every input by name, with the random ones at the rows of x."""
        return {**dict(zip(self.nataf.names, x.T, strict=True)), **self.constants}

    def values(self, formulas: Sequence[Node], x: Array, weights: Array | None = None) -> Array:
        """The formulas at the m rows of x: shape (formulas, m). For `weights`, see `_usable`."""
        texts = [str(formula) for formula in formulas]
        answer = self.evaluator.evaluate(self.inputs(x), texts)
        return _usable(np.array([answer.values[text] for text in texts]), answer, weights)

    def nominal(self, formula: Node) -> float:
        """The formula at the input means."""
        return float(self.values([formula], self.nataf.means[None])[0, 0])

    def mesh_error(self, formula: Node) -> float | None:
        """The model's estimate of exact minus uncorrected at the input means, if it has one."""
        if not self.evaluator.model.traits.errors:
            return None
        errors = self.evaluator.evaluate(self.inputs(self.nataf.means[None]), [text := str(formula)]).errors
        return float(errors[text][0]) if text in errors and np.isfinite(errors[text][0]) else None

    def slopes(
        self, formulas: Sequence[Node], u: Array | None, x: Array | None = None, weights: Array | None = None
    ) -> tuple[Array, Array]:
        """Values (formulas, m) and gradients by y (formulas, m, k) at the rows of u; for None, at the input means.

        This is ∇_y x · ∇_x g, so it serves for parameters that are inputs, shape a distribution in any way, or both.
        Give x where the model has already run there, so that rounding cannot turn it into a new point.
        """
        texts, moving = [str(formula) for formula in formulas], self.moving
        # Exact derivatives come with the run, and a search through this point will want those by the random inputs.
        by = tuple(dict.fromkeys((*self.nataf.names, *moving))) if self.evaluator.model.traits.gradients else moving
        motion = self._motion(u, by)
        scales = {name: INPUT_SCALE * np.abs(motion[0, i]).max() for i, name in enumerate(by)}
        scales |= self.nataf.named(self.nataf.stds)
        inputs = self.inputs(located(self.nataf, u) if x is None else x)
        answer = self.evaluator.evaluate(inputs, texts, gradients=by, scales=scales)
        values = _usable(np.array([answer.values[text] for text in texts]), answer, weights)
        if not moving:
            return values, np.zeros((*values.shape, len(self.y)))
        moved = [by.index(name) for name in moving]
        by_input = np.array([answer.gradients[text][:, moved] for text in texts])
        return values, _usable(np.einsum("fmi,mik->fmk", by_input, motion[:, moved]), answer, weights)

    def is_certain(self, formula: Node, seed: int = 0) -> bool:
        """Whether the formula has one value at the means and at points far out all round them."""
        size, count = self.nataf.dimension, CHEAP_DIRECTIONS if self.cheap else EXPENSIVE_DIRECTIONS
        directions = np.vstack([np.eye(size), np.random.default_rng(seed).normal(size=(count, size))])
        u = CERTAINTY_RADIUS * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        x = np.vstack([self.nataf.means, self.nataf.to_x(np.vstack([u, -u]))])
        try:
            return not np.ptp(self.values([formula], x))
        except NoStatisticError:
            return False

    @cached_property
    def moving(self) -> tuple[str, ...]:
        """The inputs that change with the parameters. Any one point in u could be a fixed point of the change."""
        every = (*self.nataf.names, *self.constants)
        motion = self._motion(np.outer([0.5, -1.0], np.ones(self.nataf.dimension)), every)
        return tuple(name for i, name in enumerate(every) if motion[:, i].any())

    def _motion(self, u: Array | None, inputs: Sequence[str]) -> Array:
        """d(input)/dy at fixed u: shape (m, inputs, k)."""
        motion = np.zeros((1 if u is None else len(u), len(inputs), len(self.y)))
        for j, (below, above, width) in self._neighbours.items():
            shift = dict(zip(self.nataf.names, (located(above[0], u) - located(below[0], u)).T, strict=True))
            for i, name in enumerate(inputs):
                motion[:, i, j] = (shift[name] if name in shift else above[1][name] - below[1][name]) / width
        return motion

    @cached_property
    def _neighbours(self) -> dict[int, tuple[JointInputs, JointInputs, float]]:
        """By parameter: the inputs a small step down and up, inside the bounds, and the distance between the two."""
        model, neighbours = self.model, {}
        for j, axis in enumerate(np.eye(len(self.y))):
            below, above = (np.clip(self.y + step * axis, model.lower, model.upper) for step in (-MAP_STEP, MAP_STEP))
            if above[j] > below[j]:
                neighbours[j] = (model.inputs(below), model.inputs(above), above[j] - below[j])
        return neighbours


def located(nataf: Nataf, u: Array | None) -> Array:
    """The random inputs at the rows of u; for None, at their means."""
    return nataf.means[None] if u is None else nataf.to_x(u)


def _usable(numbers: Array, answer: Evaluation, weights: Array | None) -> Array:
    """The numbers (formulas, m, ...). NaN may stay only at points whose probabilities, `weights`, are negligible."""
    failed = ~np.isfinite(numbers).all(axis=(0, *range(2, numbers.ndim)))
    if failed.any() and (weights is None or weights[failed].sum() > NEGLIGIBLE_FAILURES):
        raise NoStatisticError(next(iter(answer.failures.values()), "the model gave no finite answer"))
    return numbers
