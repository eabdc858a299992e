"""What the model's simplified theory costs each statistic, from the full theory at the few points that decide it."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from rbdo.iterate import Iterate
from rbdo.verification import Measurements, quantiles_behind
from reliability.model import Array
from reliability.statistics.statistic import Statistic, centroids

MINOR = 0.02  # points with a smaller share of a statistic's weights are not worth a run of the full theory


@dataclass(frozen=True)
class TheoryCheck:
    values: Measurements = field(default_factory=dict)  # the statistics by the full theory, to first order
    doubts: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def check_theory(best: Iterate | None, values: Measurements) -> TheoryCheck:
    """Empty unless the model can estimate its theory's error."""
    if best is None or not best.at.evaluator.checks_theory:
        return TheoryCheck()
    at, terms = best.at, {statistic: _terms(best, statistic) for statistic in values}
    wanted, doubts, warnings = defaultdict(list), list[str](), list[str]()
    errors: dict[tuple[str, tuple[float, ...]], float] = {}
    for formula, x, _ in (term for each in terms.values() for term in each):
        wanted[tuple(x)].append(formula)
    for point, formulas in wanted.items():  # one run for all that is wanted at a point
        check = at.evaluator.theory_errors(at.inputs(np.array([point])), list(dict.fromkeys(formulas)))
        errors |= {(formula, point): float(check.values[formula][0]) for formula in formulas}
        doubts, warnings = [*doubts, *check.doubts], [*warnings, *check.warnings]
    shifted = {}
    for statistic, found in values.items():
        changes = [weight * errors[formula, tuple(x)] for formula, x, weight in terms[statistic]]
        shifted[statistic] = replace(found, value=found.value + (sum(changes) if changes else math.nan))
    return TheoryCheck(shifted, tuple(doubts), tuple(warnings))


def _terms(best: Iterate, statistic: Statistic) -> list[tuple[str, Array, float]]:
    """Formulas, points x and weights, such that the statistic changes by Σ weight × (change of the formula there)."""
    nataf = best.at.nataf
    if behind := quantiles_behind(best, statistic):
        quantile, sign = behind[0]
        unit = best.linearizations[quantile].unit or math.nan
        return [(formula, x, sign * weight / unit) for formula, x, weight in _terms(best, quantile)]
    found, terms = best.linearizations.get(statistic), []
    if not (found and found.influences):  # a response surface knows of no points
        return [] if statistic.kind in ("std", "index") else [(str(statistic.formula), nataf.means, 1.0)]
    for each in found.influences:
        if each.u is None or len(each.u) == 1:
            terms.append((str(each.formula), each.x[0], float(each.weights[0])))
        else:
            u, weights = centroids(each.u, each.weights)
            terms += [(str(each.formula), x, float(weight)) for x, weight in zip(nataf.to_x(u), weights, strict=True)]
    return [term for term in terms if abs(term[2]) > MINOR * sum(abs(weight) for _, _, weight in terms)]
