"""Checks of the model behind a result: what its simplified theory costs, and whether the response exists at all.

They follow any method, at the few points that decide its answer, and count as `check_evaluations`.
"""

from dataclasses import replace

import numpy as np

from reliability.deciding import representatives
from reliability.distances import squared_distances
from reliability.gaussian import probability_of
from reliability.limit_state import LimitState
from reliability.local.form import FORM
from reliability.local.goals import RIA
from reliability.local.search import Search
from reliability.models.language.tree import names
from reliability.options import MethodOptions
from reliability.results import MATERIAL, Result
from reliability.targets import Targets

MOST_POINTS = 5  # the full theory costs several times the model, and its error varies slowly
NOTABLE_SHIFT = 0.05  # in β: about a tenth of a small probability
EXISTENCE_STEPS = 8  # of the search for where the response ceases to exist; a rough distance will do
EXISTENCE_TOLERANCE = 0.1  # standard deviations


def with_theory_errors(result: Result, limit: LimitState) -> Result:
    """With each level's `theory_error`, if the model can estimate it."""
    deciding = [points for points in result.deciding if points]
    if not (deciding and limit.evaluator.checks_theory):
        return result
    u = representatives(deciding, MOST_POINTS)
    check = limit.evaluator.theory_errors(limit.inputs_at(u), [limit.response])
    errors = check.values[limit.response]
    known, levels, shifts = np.isfinite(errors), list(result.levels), [(0.0, 0.0)]
    for i, points in enumerate(result.deciding):
        if points and known.any():
            error = points.mean_of(u[known], errors[known])
            if np.isfinite(effect := points.effect(error)):
                levels[i] = replace(levels[i], theory_error=effect)
                shifts.append((abs(points.slope * error) if np.isfinite(points.slope) else 0.0, effect))
    notes = check.warnings
    if (largest := max(shifts))[0] > NOTABLE_SHIFT and not notes:  # unless the model has said so in its own words
        quantity = "probability" if deciding[0].forward else "level"
        change = f"the full theory would change a {quantity} by about {largest[1]:+.2g}"
        notes += (f"The model rests on a simplified theory, and {change}. See `theory_error`.",)
    return replace(result, levels=tuple(levels), doubts=result.doubts + check.doubts, notes=result.notes + notes)


def conditions_of(limit: LimitState) -> dict[str, str]:
    """Of the responses behind this one, those that may not exist, each with the response that must be negative."""
    return {name: limit.traits.exists_if[name] for name in names(limit.formula) if name in limit.traits.exists_if}


def with_existence_doubts(result: Result, limit: LimitState, targets: Targets) -> Result:
    """A level is doubtful if the response does not exist at its deciding points, or with a probability that matters."""
    deciding, levels = [points for points in result.deciding if points], list(result.levels)
    for name, condition in conditions_of(limit).items() if deciding else ():
        u, other = representatives(deciding, MOST_POINTS), limit.of(condition)
        with limit.evaluator.checking(), limit.evaluator.steering():
            values, chance = other.values(u), _chance_of_positive(other)
        known = np.isfinite(values)
        for i, points in enumerate(result.deciding):
            if not points:
                continue
            nearest = np.argmin(squared_distances(points.u, u), axis=1)
            if np.mean(~known[nearest] | (values[nearest] >= 0)) > MATERIAL:
                where = "at the points that decide this answer"
            elif chance > MATERIAL * probability_of(abs(points.index)):
                where = f"with a probability of about {chance:.2g}"
            else:
                continue
            levels[i] = levels[i].doubted(
                f"{targets.describe(i)}, {name} does not exist {where}, because {condition} is not negative there."
                f" Its value is then only a continuation. Find the probability of {condition} >= 0 as well."
            )
    return replace(result, levels=tuple(levels))


def _chance_of_positive(limit: LimitState) -> float:
    """To first order; 0 if no search gets near zero."""
    search = Search(limit, FORM, MethodOptions(), tolerance=EXISTENCE_TOLERANCE, steps=EXISTENCE_STEPS)
    end = search.run(goal := RIA(0.0))
    if end.point.usable and end.point.steepness and goal.gap(end.point) < 1:
        return probability_of(-goal.linear_index(end.point))
    return float(search.centre.value >= 0)
