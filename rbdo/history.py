"""The record of a search: the designs that it tried, and how many more it may."""

from dataclasses import replace

import numpy as np

from rbdo.formulation import Formulation
from rbdo.iterate import Iterate
from rbdo.results import DesignStep
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Array


class History:
    def __init__(self, formulation: Formulation, evaluator: Evaluator, most: int) -> None:
        self.steps: list[DesignStep] = []
        self.spent = 0  # the evaluations that went into designs, as against corrections
        self._formulation, self._evaluator, self._most = formulation, evaluator, most
        self._places: dict[bytes, int] = {}

    @property
    def steps_left(self) -> float:
        """How many more designs the limit on iterations and the budget allow."""
        cost = max(self.spent, 1) / max(len(self.steps), 1)
        return min(self._most - len(self.steps), self._evaluator.remaining / cost)

    def record(self, y: Array, found: Iterate | None) -> None:
        """Note a design, unless it was noted before. `found` is None where it could not be evaluated."""
        if self._places.setdefault(y.tobytes(), len(self.steps)) < len(self.steps):
            return
        formulation, objective = self._formulation, None
        if found:
            values = dict(zip(found.linearizations, found.values, strict=True))
            objective = formulation.value(formulation.problem.objective, y, values)
        design, broken = formulation.space.named(y), violation(found) if found else None
        self.steps.append(DesignStep(len(self.steps), design, objective, broken, False, self._evaluator.evaluations))

    def accept(self, reached: Iterate) -> None:
        """Note that the search moved here."""
        if (i := self._places.get(reached.y.tobytes())) is not None:
            self.steps[i] = replace(self.steps[i], accepted=True)


def violation(found: Iterate) -> float:
    """The worst row's shortfall over its slope, which is a distance in the scaled design. A flat row counts as one."""
    slopes = np.linalg.norm(found.state.gradients[1:], axis=1)
    scales = np.where(slopes > 0, slopes, np.maximum(found.shortfall, found.slack))
    return 0.0 if found.feasible else float((found.shortfall / scales).max())
