"""What the model's own errors, of its mesh and of its theory, do to the objective and the constraints."""

import numpy as np

from rbdo.problem import DesignProblem
from reliability.models.language.tree import Node
from reliability.statistics.parametric import Configuration


def mesh_error(at: Configuration, formula: Node, problem: DesignProblem) -> float | None:
    """The model's estimate of exact minus uncorrected, for a formula that holds no statistic."""
    if not at.evaluator.model.traits.errors or problem.is_statistical(formula):
        return None
    errors = at.evaluator.evaluate(at.inputs(at.nataf.means[None]), [text := str(formula)]).errors
    return float(errors[text][0]) if text in errors and np.isfinite(errors[text][0]) else None
