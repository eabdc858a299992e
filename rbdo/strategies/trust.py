"""One trust-region loop for every surrogate: propose a step, assess it with the study's method, adjust the region."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rbdo.assessor import NOISE_SLACK, Assessment, Assessor
from rbdo.programme import State
from rbdo.space import UnusableDesignError
from rbdo.strategies.subproblem import Subproblem
from rbdo.strategies.surrogates import Builder
from reliability.model import Array

Ending = Literal["converged", "infeasible", "unfinished", "walled"]
Review = Callable[[Assessment], Assessment | None]  # looks at an accepted design; may return it with new rows

SMALLEST_RADIUS = 1e-7
LARGEST_RADIUS = 2.0
PATIENCE = 5  # accepted steps over which progress is judged
RESERVE = 6  # designs kept back to make the last one feasible


@dataclass(frozen=True)
class Region:
    """A surrogate, and how far to trust it."""

    surrogate: Builder
    radius: float
    resolution: float = math.inf  # a surrogate for a wider region is too coarse to declare convergence
    dear: bool = False  # whether asking the surrogate runs the model


class Progress:
    """Tells when the objective has stopped improving by enough to go on."""

    def __init__(self, assessor: Assessor) -> None:
        self._tolerance = assessor.options.tolerance
        self._gains: list[float] = []
        self._swing = 0.0

    def worthwhile(self, objective: float, slope: float) -> float:
        """The least gain that counts. The slope bounds it, so a large constant in the objective cannot end the search."""
        self._swing = max(self._swing, slope)
        return self._tolerance * min(max(abs(objective), 1e-4 * self._swing), self._swing)

    def stalls(self, gain: float, worthwhile: float) -> bool:
        self._gains.append(abs(gain))
        return len(self._gains) >= PATIENCE and sum(self._gains[-PATIENCE:]) < PATIENCE * worthwhile


def improve(
    assessor: Assessor, current: Assessment, region: Region, review: Review, finesse: float = 0.01
) -> tuple[Assessment, Ending]:
    """Search from `current`. It ends when a step promises less than `finesse` times the worthwhile gain."""
    radius, progress, walled = region.radius, Progress(assessor), False
    ending: Ending | None = None  # once it is set, steps only restore feasibility
    while radius > SMALLEST_RADIUS and assessor.steps_left >= 1 and not (ending and current.feasible):
        if assessor.steps_left < RESERVE and not ending:
            ending = "unfinished"
            continue
        try:
            sub = Subproblem(assessor, current, region.surrogate(assessor, current, radius), radius, region.dear)
            step = sub.repair()
            repairs = ending is not None or sub.violation(sub.state(step)) > max(
                1e-3 * sub.violation(sub.here), 1e-6 * radius
            )
            repairs = repairs and not current.feasible
            step = step if repairs else sub.optimum(step)
        except UnusableDesignError:
            radius, walled = radius / 3, True
            continue
        predicted, length = sub.state(step), radius * min(float(np.linalg.norm(step)), 1.0)
        multipliers = np.zeros(len(current.shortfall)) if repairs else sub.multipliers(step)
        worthwhile = progress.worthwhile(current.objective, float(np.linalg.norm(sub.here.gradients[0])))
        if repairs:
            is_spent = sub.violation(predicted) > (1 - 1e-4 * min(radius / 0.1, 1)) * sub.violation(sub.here)
        else:
            gain = current.objective - predicted.values[0]
            is_spent = current.feasible and gain <= finesse * worthwhile + _noise(sub, current, multipliers)
        if is_spent or length == 0:
            if radius <= region.resolution:
                break
            radius /= 3
            continue
        trial = assessor.assess(sub.design(step))
        walled = trial is None or (walled and length > 0.9 * radius and radius < 1e-3)
        agreement = -1.0 if trial is None else _agreement(sub, predicted, trial.state, multipliers, repairs, length)
        if trial is not None and agreement > 0.01:
            gain = _lagrangian(sub, sub.here, multipliers) - _lagrangian(sub, trial.state, multipliers)
            assessor.accept(trial)
            if not repairs and progress.stalls(gain * sub.scales[0], worthwhile):
                ending = "converged"
            current = trial
            if not ending and (reviewed := review(current)):
                current, progress = reviewed, Progress(assessor)
        radius = _next_radius(radius, length, agreement)
    if not current.feasible:
        return current, "infeasible" if assessor.steps_left >= 1 else "unfinished"
    return current, "walled" if walled else ending or ("converged" if assessor.steps_left >= 1 else "unfinished")


def _agreement(
    sub: Subproblem, predicted: State, actual: State, multipliers: Array, repairs: bool, length: float
) -> float:
    """The actual gain over the predicted one."""
    before, promised, after = (sub.violation(state) for state in (sub.here, predicted, actual))
    if repairs:
        return _ratio(before, promised, after)
    objectives = [state.values[0] / sub.scales[0] for state in (sub.here, predicted, actual)]
    price = (objectives[1] - objectives[0]) / (before - promised) if before > promised else 0.0
    penalty = max(1.5 * float(np.linalg.norm(multipliers)), 2 * price, 0.1)
    agreement = _ratio(*(f + penalty * v for f, v in zip(objectives, (before, promised, after), strict=True)))
    # A penalty rejects good steps along a curved constraint. While the violation is a small part of the step, and so
    # easily mended by the next, the Lagrangian is the better judge.
    if after <= 0.2 * length:
        along = _ratio(*(_lagrangian(sub, state, multipliers) for state in (sub.here, predicted, actual)))
        return max(agreement, along)
    return agreement


def _ratio(before: float, promised: float, after: float) -> float:
    return (before - after) / (before - promised) if before > promised else -1.0


def _lagrangian(sub: Subproblem, state: State, multipliers: Array) -> float:
    scaled = state.values / sub.scales
    return float(scaled[0] - multipliers @ scaled[1:])


def _noise(sub: Subproblem, current: Assessment, multipliers: Array) -> float:
    """A gain in the objective that sampling noise would hide."""
    weights = np.append(1.0, np.abs(multipliers)) * sub.scales[0] / sub.scales
    noises = [estimate.noise for estimate in current.estimates.values()]
    return float(NOISE_SLACK * weights @ np.abs(current.state.by_term) @ noises) if any(noises) else 0.0


def _next_radius(radius: float, length: float, agreement: float) -> float:
    if agreement < 0.25:
        return length / 2 if agreement > -2 else length / 3
    if agreement > 0.7 and length > 0.9 * radius:
        return min(2 * radius, LARGEST_RADIUS)
    return min(radius, max(3 * length, radius / 2))
