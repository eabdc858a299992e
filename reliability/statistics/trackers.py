"""Which tracker follows a statistic, and the simple ones that need no memory."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reliability.events import system_of
from reliability.settings import Settings
from reliability.statistics.directional import DirectionalTracker
from reliability.statistics.measure import has_moments, levels, measure
from reliability.statistics.moments import MomentTracker
from reliability.statistics.mpp import MppTracker
from reliability.statistics.parametric import Configuration, NoStatisticError
from reliability.statistics.statistic import Influence, Linearization, Measurement, Statistic, Tracker

DIFFERENCE_STEP = 1e-4  # in the parameters; long enough that the differences inside a mean-value method do not show
UNSEEN_INDEX = 8.0  # stands in where a method finds an event impossible or certain
SECANT = 0.5  # in β, over which a sampled quantile's unit is measured


def tracker_for(statistic: Statistic, start: Configuration, settings: Settings, slopes: bool = True) -> Tracker:
    """A local method's tracker gives that method's own value.

    Sampled values have no gradient. With `slopes`, their tracker therefore only approximates the method, and the
    caller corrects it with `measure`. Without, it gives the method's values and gradients of zero.
    """
    method = settings.chosen
    if statistic.is_moment and not (has_moments(settings) and (method.local or not slopes)):
        return MomentTracker(statistic, start, slopes)
    if not slopes:
        return ValueTracker(statistic, settings)
    if statistic.kind == "nominal" or (statistic.kind == "mean" and method.taylor_order == 1):
        return NominalTracker(statistic)
    if method.local and (statistic.is_moment or not method.search):
        return DifferenceTracker(statistic, settings)
    if method.local:
        return MppTracker(statistic, settings)
    # The sides of an intersection may run along the directions, which then do not feel them move.
    is_union = all(len(cut) == 1 for cut in system_of(statistic.formula).cut_sets)
    if statistic.kind == "quantile" and statistic.at >= 1 and start.nataf.dimension <= 2 and is_union:
        return DirectionalTracker(statistic, start)
    return MppTracker(statistic)


@dataclass(frozen=True)
class NominalTracker:
    statistic: Statistic

    def linearize(self, at: Configuration, memory: None = None, stride: float = 0.0) -> Linearization:
        means = Influence.at(at, self.statistic.formula, None, np.ones(1))
        return Linearization.through([means], float(means.values[0]), 0.0)


@dataclass(frozen=True)
class ValueTracker:
    """Values alone, for a response surface. Each run gets the same random numbers, so the noise varies slowly."""

    statistic: Statistic
    settings: Settings

    def linearize(self, at: Configuration, memory: None = None, stride: float = 0.0) -> Linearization:
        statistic, flat = self.statistic, np.zeros(len(at.y))
        if statistic.kind == "nominal":
            return Linearization(at.nominal(statistic.formula), flat)
        if statistic.kind == "quantile":
            level, nearer = levels(at, statistic, self.settings, (statistic.at, statistic.at - SECANT))
            assert level.level is not None and nearer.level is not None
            found = Measurement(level.level, level.interval, unit=abs(nearer.level - level.level) / SECANT)
        else:
            found = measure(at, statistic, self.settings)
        if not math.isfinite(found.value):  # no sample failed, or all did: the interval's end is all that is known
            ends = [end for end in found.interval or () if math.isfinite(end)]
            found = replace(found, value=ends[0] if ends else math.copysign(UNSEEN_INDEX, found.value))
        return Linearization(found.value, flat, found.unit, noise=found.noise)


@dataclass(frozen=True)
class DifferenceTracker:
    """For mean-value methods, which end at no most probable point, so that SAND2006-6286 eqs. 2.77 to 2.84 fail."""

    statistic: Statistic
    settings: Settings

    def linearize(self, at: Configuration, memory: None = None, stride: float = 0.0) -> Linearization:
        model, statistic, value = at.model, self.statistic, self._value(at)
        gradient = np.zeros(len(at.y))
        for j in np.flatnonzero(model.upper - model.lower > 2 * DIFFERENCE_STEP):
            step = DIFFERENCE_STEP if at.y[j] + DIFFERENCE_STEP <= model.upper[j] else -DIFFERENCE_STEP
            gradient[j] = (self._value(Configuration(model, at.y + step * np.eye(len(at.y))[j])) - value) / step
        std = measure(at, replace(statistic, kind="std"), self.settings).value
        weight = {"std": 0.0, "index": 1 / (std or 1.0)}.get(statistic.kind, 1.0)
        means = Influence.at(at, statistic.formula, None, np.array([weight]))
        return Linearization(value, gradient, 1.0 if statistic.kind == "index" else std, (means,))

    def _value(self, at: Configuration) -> float:
        value = measure(at, self.statistic, self.settings).value
        if not math.isfinite(value):
            raise NoStatisticError(f"{self.statistic.formula} does not feel the scatter at the means")
        return value
