"""Whether independent samples bear an estimate out."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reliability.sampling.estimate import LevelEstimate, Target, WeightedSample, opposite

SHARP = 1.0  # a check whose interval spans more than a factor of e either way confirms nothing
SKEW = 1.5  # a check has few events, so its error is skewed upward: it objects only at six standard errors, not four
UNCONFIRMED = "No independent sample was sharp enough to confirm it: raise `budget`."


def cross_check(
    estimate: LevelEstimate, sample: WeightedSample, checks: Mapping[str, WeightedSample]
) -> tuple[LevelEstimate, list[str]]:
    """The estimate with any doubt, and the checks that agree with it to four standard errors.

    A sample that misses a region errs low. So one check must agree, and none may find clearly more.
    """
    if not (estimate.tail > 0 and math.isfinite(estimate.level)):
        return estimate, []
    own, own_margin = _tail(sample, estimate)
    agreed = []
    for name, check in checks.items():
        other, margin = _tail(check, estimate)
        # A quantile at a value where the response is clamped has no tail beyond it to compare.
        if own == other == 0 and check.estimate(Target(beta=estimate.beta)).level == estimate.level:
            agreed.append(name)
        if not (other > 0 and own > 0):
            continue
        excess, allowed = math.log(other / own), 2 * math.hypot(margin, own_margin)
        if excess > SKEW * allowed:
            doubt = f"The check by {name} found {other / own:.2g} times as much: a region may have been missed."
            return replace(estimate, doubt=doubt), []
        if excess >= -allowed and margin < SHARP:
            agreed.append(name)
    return replace(estimate, doubt="" if agreed else UNCONFIRMED), agreed


def _tail(sample: WeightedSample, estimate: LevelEstimate) -> tuple[float, float]:
    lower = estimate.probability < 0.5
    side, level = (sample, estimate.level) if lower else (sample.mirrored, opposite(estimate.level))
    mass, margin = side.lower_tail(np.array([level]))
    return float(mass[0]), float(margin[0])
