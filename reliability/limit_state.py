"""A response as a function G(u) of independent standard normal variables."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reliability.evaluation.evaluator import Evaluator
from reliability.model import Array, Evaluation
from reliability.models.formula import FormulaModel
from reliability.models.language.parser import parse
from reliability.models.language.tree import COMPARISONS, Call, Name, Node
from reliability.nataf import Nataf

MOST_FAILURES = 200  # that are remembered; a search meets far fewer, and sampling keeps its own count


@dataclass(frozen=True)
class Point:
    """G and its derivatives at one point, by u and by the inputs x."""

    u: Array
    x: Array
    value: float
    gradient: Array
    gradient_x: Array
    hessian: Array | None = None
    hessian_x: Array | None = None
    also: Mapping[str, float] = field(default_factory=dict)  # derivatives by constants
    error: float | None = None  # the model's estimate of exact minus uncorrected
    failure: str | None = None

    @cached_property
    def steepness(self) -> float:
        """‖∇G‖."""
        return math.hypot(*self.gradient.tolist())

    @cached_property
    def distance(self) -> float:
        """‖u‖."""
        return math.hypot(*self.u.tolist())

    @property
    def usable(self) -> bool:
        return math.isfinite(self.value) and math.isfinite(self.steepness)


class LimitState:
    """G(u) = response(x(u)), with no level subtracted and no sign applied.

    `also` names constants whose derivatives come with every gradient, if the model has exact ones.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        response: str,
        nataf: Nataf,
        constants: Mapping[str, float],
        also: tuple[str, ...] = (),
    ) -> None:
        self.evaluator, self.response, self.nataf, self.constants = evaluator, response, nataf, constants
        self.dimension = nataf.dimension
        self.traits = evaluator.model.traits
        self.failures: list[Point] = []  # the first few points that `points` found no value at
        self._also = also if self.traits.gradients else ()
        self._scales = nataf.named(nataf.stds)

    @property
    def has_kinks(self) -> bool:
        """Whether the response is known to have branches."""
        return self.evaluator.has_kinks(self.response)

    @property
    def is_smooth(self) -> bool:
        """Whether it is known to have none: a model that gives Hessians shows its branches."""
        return self.traits.hessians and not self.has_kinks

    @property
    def slope_error(self) -> float:
        """The scatter that noise in the response has been seen to put on a gradient, as a share of it."""
        noise = self.evaluator.noise(self.response)
        return noise.slope_error * math.sqrt(self.dimension) if noise else 0.0

    @property
    def formula(self) -> Node:
        """The response in terms of the model's responses and inputs."""
        return Name(self.response) if self.response in self.evaluator.model.responses else parse(self.response)

    @property
    def is_condition(self) -> bool:
        """Whether the response is known to be a comparison, whose values are 1 and 0."""
        tree, model = self.formula, self.evaluator.model
        while isinstance(tree, Name) and isinstance(model, FormulaModel) and tree.name in model.responses:
            tree = model.formula(tree.name)
        return isinstance(tree, Call) and tree.function in (*COMPARISONS, "and", "or", "not")

    def of(self, response: str) -> "LimitState":
        """Another response of the same model and inputs."""
        return LimitState(self.evaluator, response, self.nataf, self.constants)

    def values(self, u: Array) -> Array:
        """G at m points u (m, n); NaN where the model failed."""
        return self.evaluate(u).values[self.response]

    def evaluate(self, u: Array) -> Evaluation:
        """The model's whole answer at m points, without derivatives."""
        return self.evaluator.evaluate(self.inputs_at(u), (self.response,))

    def points(self, u: Array, hessians: bool = False) -> list[Point]:
        """G with its gradient at m points u (m, n)."""
        return self._points(u, hessians, differences=False)

    def point(self, u: Array, hessian: bool = False) -> Point:
        return self.points(u[None], hessian)[0]

    def differenced(self, u: Array) -> Point:
        """The point with a Hessian by differences, even if the model has its own."""
        return self._points(u[None], hessians=True, differences=True)[0]

    def inputs_at(self, u: Array) -> dict[str, float | Array]:
        """The model's inputs at m points u (m, n)."""
        return self._named(self.nataf.to_x(u))

    def _named(self, x: Array) -> dict[str, float | Array]:
        return {**dict(zip(self.nataf.names, x.T, strict=True)), **self.constants}

    def _points(self, u: Array, hessians: bool, differences: bool) -> list[Point]:
        n, response = self.dimension, self.response
        charts = [self.nataf.chart(row) for row in u]
        # A Hessian by differences costs a run for each input, so it is kept to the random ones.
        also = () if hessians and (differences or not self.traits.hessians) else self._also
        # A discrete input has no slope, and the model may not take the values between.
        names = self.nataf.names + also
        by = [i for i, name in enumerate(names) if hessians or name not in self.nataf.discrete]
        answer = self.evaluator.evaluate(
            self._named(np.array([chart.x for chart in charts])),
            (response,),
            gradients=[names[i] for i in by],
            hessians=hessians,
            scales=self._scales,
            difference_hessians=differences,
        )
        errors = answer.errors.get(response)
        points = []
        with np.errstate(all="ignore"):
            for i, chart in enumerate(charts):
                gradient = np.zeros(len(names))
                gradient[by] = answer.gradients[response][i] if by else 0.0
                hessian = answer.hessians[response][i, :n, :n] if hessians else None
                if hessian is not None and not np.isfinite(hessian).all():
                    hessian = None
                point = Point(
                    u=u[i],
                    x=chart.x,
                    value=float(answer.values[response][i]),
                    gradient=chart.gradient(gradient[:n]),
                    gradient_x=gradient[:n],
                    hessian=None if hessian is None else chart.hessian(gradient[:n], hessian),
                    hessian_x=hessian,
                    also=dict(zip(also, gradient[n:].tolist(), strict=True)),
                    error=float(errors[i]) if errors is not None and math.isfinite(errors[i]) else None,
                    failure=answer.failures.get(i),
                )
                points.append(point)
        self.failures += [point for point in points if math.isnan(point.value)][: MOST_FAILURES - len(self.failures)]
        return points
