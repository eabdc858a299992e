"""One trust-region loop for every surrogate: propose a step, assess it with the study's method, adjust the region."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rbdo.assessment import NOISE_SLACK, Assessment
from rbdo.assessor import Assessor
from rbdo.programme import State
from rbdo.review import Reviewer
from rbdo.space import UnusableDesignError
from rbdo.strategies.subproblem import Subproblem
from rbdo.strategies.surrogates import Region
from reliability.model import Array

Ending = Literal["converged", "infeasible", "unfinished", "walled"]

SMALLEST_RADIUS = 1e-7
LARGEST_RADIUS = 1e9  # bounds may be infinite
ACCEPTABLE = 0.01
CLOSE_WALL = 0.01
MENDABLE = 0.2
MESH_SHARE = 0.005  # a gain this small beside the objective's discretisation error tells nothing of the device
PATIENCE = 5  # accepted steps over which progress is judged
RESERVE = 6  # designs kept back to make the last one feasible


class Progress:
    """Tells when the objective has stopped improving by enough to go on."""

    def __init__(self, assessor: Assessor) -> None:
        self._assessor, self._tolerance = assessor, assessor.options.tolerance
        self._gains: list[float] = []
        self._swing = 0.0

    def worthwhile(self, objective: float, slope: float) -> float:
        """The least gain that counts. The slope caps it, lest a large constant in the objective end the search."""
        self._swing = max(self._swing, slope)
        return self._tolerance * min(max(abs(objective), 1e-4 * self._swing), self._swing)

    def stalls(self, reached: Assessment, gain: float, worthwhile: float) -> bool:
        worthwhile = max(worthwhile, MESH_SHARE * abs(self._assessor.mesh_error(reached) or 0.0))
        self._gains.append(abs(gain))
        return len(self._gains) >= PATIENCE and sum(self._gains[-PATIENCE:]) < PATIENCE * worthwhile


@dataclass(frozen=True)
class Proposal:
    sub: Subproblem
    step: Array
    repairs: bool  # whether it only lessens the violation, with no regard for the objective
    multipliers: Array


class TrustRegion:
    """The search ends when a step promises less than `finesse` times the worthwhile gain, or progress stalls."""

    def __init__(self, assessor: Assessor, reviewer: Reviewer, region: Region, finesse: float) -> None:
        self._assessor, self._reviewer, self._region, self._finesse = assessor, reviewer, region, finesse
        self._radius, self._progress = region.radius, Progress(assessor)
        self._ending: Ending | None = None  # once it is set, the steps that remain only land on the constraints
        self._setbacks = 0  # steps rejected in a row
        self._wall = 0.0  # the length of the last step that ran into an unusable design, until one as long succeeds

    def improve(self, current: Assessment) -> tuple[Assessment, Ending]:
        assessor = self._assessor
        while self._radius > SMALLEST_RADIUS and assessor.steps_left >= 1:
            if assessor.steps_left < RESERVE:
                self._ending = "unfinished"
            if self._ending:
                current = assessor.sharpen(current)
            if self._ending == "unfinished" and current.feasible:
                break
            try:
                proposal = self._propose(current)
            except UnusableDesignError as error:
                assessor.failure = str(error)
                self._radius = self._wall = self._radius / 3
                continue
            if self._is_worth_trying(proposal, current):
                current = self._try(proposal, current)
            elif current.site.stride:
                current = assessor.sharpen(current)
            elif self._radius > self._region.resolution:
                self._radius /= 3
            else:
                break
        current, has_steps = assessor.sharpen(current), assessor.steps_left >= 1
        if not current.feasible:
            return current, "infeasible" if has_steps else "unfinished"
        if 0 < self._wall < CLOSE_WALL:
            return current, "walled"
        return current, self._ending or ("converged" if has_steps else "unfinished")

    def _propose(self, current: Assessment) -> Proposal:
        sub = Subproblem(self._assessor, current, self._region, self._radius)
        step = sub.repair()
        is_broken = sub.violation(sub.state(step)) > max(1e-3 * sub.violation(sub.here), 1e-6 * self._radius)
        if not current.feasible and (self._ending == "unfinished" or is_broken):
            return Proposal(sub, step, True, np.zeros(len(current.shortfall)))
        step = sub.optimum(step)
        return Proposal(sub, step, False, sub.multipliers(step))

    def _is_worth_trying(self, proposal: Proposal, current: Assessment) -> bool:
        sub, predicted = proposal.sub, proposal.sub.state(proposal.step)
        if proposal.repairs:
            is_held_back = self._radius >= self._region.radius and sub.length(proposal.step) > 0.9
            least = 1e-12 if is_held_back else 1e-4 * min(self._radius / 0.1, 1)
            return sub.violation(predicted) < (1 - least) * sub.violation(sub.here)
        least = (3.0 if self._ending else self._finesse) * self._worthwhile(sub) + _noise(
            sub, current, proposal.multipliers
        )
        return bool(proposal.step.any()) and (not current.feasible or current.objective - predicted.values[0] > least)

    def _worthwhile(self, sub: Subproblem) -> float:
        return self._progress.worthwhile(sub.here.values[0], float(np.linalg.norm(sub.here.gradients[0])))

    def _try(self, proposal: Proposal, current: Assessment) -> Assessment:
        """Assess the proposed design and adjust the radius. Returns the design to go on from."""
        sub = proposal.sub
        length = self._radius * min(sub.length(proposal.step), 1.0)
        trial = self._assessor.assess(sub.design(proposal.step), rough=not self._ending)
        if trial is not None and _agreement(proposal, trial.state, length) > ACCEPTABLE:
            trial = self._assessor.confirm(trial)
        agreement = -1.0 if trial is None else _agreement(proposal, trial.state, length)
        self._wall = length if trial is None else self._wall * (length < self._wall)
        self._radius = _next_radius(self._radius, length, agreement)
        if trial is None or agreement <= ACCEPTABLE:
            self._setbacks += 1
            reviewed = self._reviewer.after_setbacks(current) if self._setbacks >= 2 else None
            if reviewed:
                self._radius = length / 2
            return reviewed or current
        self._setbacks = 0
        self._assessor.accept(trial)
        gain = (_lagrangian(proposal, sub.here) - _lagrangian(proposal, trial.state)) * sub.scales[0]
        if not proposal.repairs and self._progress.stalls(trial, gain, self._worthwhile(sub)):
            self._ending = self._ending or "converged"
        if self._ending and not proposal.repairs:
            self._radius = min(length / 4, self._radius, max(10 * sub.violation(trial.state), length / 50))
        return (None if self._ending else self._reviewer.now_and_then(trial)) or self._assessor.recall(trial.y) or trial


def _agreement(proposal: Proposal, actual: State, length: float) -> float:
    """The actual gain over the predicted one."""
    sub = proposal.sub
    states = (sub.here, sub.state(proposal.step), actual)
    before, promised, after = violations = [sub.violation(state) for state in states]
    if proposal.repairs:
        return _ratio(*violations)
    objectives = [state.values[0] / sub.scales[0] for state in states]
    price = (objectives[1] - objectives[0]) / (before - promised) if before > promised else 0.0
    penalty = max(1.5 * float(np.linalg.norm(proposal.multipliers)), 2 * price, 0.1)
    agreement = _ratio(*(f + penalty * v for f, v in zip(objectives, violations, strict=True)))
    # A penalty rejects good steps along a curved constraint. While the violation is a small part of the step, and so
    # easily mended by the next, the Lagrangian is the better judge.
    if after <= MENDABLE * length:
        return max(agreement, _ratio(*(_lagrangian(proposal, state) for state in states)))
    return agreement


def _ratio(before: float, promised: float, after: float) -> float:
    return (before - after) / (before - promised) if before > promised else -1.0


def _lagrangian(proposal: Proposal, state: State) -> float:
    scaled = state.values / proposal.sub.scales
    return float(scaled[0] - proposal.multipliers @ scaled[1:])


def _noise(sub: Subproblem, current: Assessment, multipliers: Array) -> float:
    """A gain in the objective that sampling noise would hide."""
    weights = np.append(1.0, np.abs(multipliers)) * sub.scales[0] / sub.scales
    noises = [estimate.noise for estimate in current.estimates.values()]
    return float(NOISE_SLACK * weights @ np.abs(current.state.by_term) @ noises) if any(noises) else 0.0


def _next_radius(radius: float, length: float, agreement: float) -> float:
    if agreement < 0.25:
        return length / 2 if agreement > -2 else length / 3
    if agreement > 0.7 and length > 0.9 * radius:
        return min((5 if abs(agreement - 1) < 1e-3 else 2) * radius, LARGEST_RADIUS)
    return min(radius, max(3 * length, radius / 2))
