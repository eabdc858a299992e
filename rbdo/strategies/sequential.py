"""One trust-region loop for every surrogate: propose a step, evaluate the statistics there, adjust the region."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rbdo.corrections import with_rivals
from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import NOISE_SLACK, Iterate
from rbdo.program import ProgramValues
from rbdo.strategies.stopping import RESERVE, StoppingRule
from rbdo.strategies.subproblem import Subproblem
from rbdo.strategies.surrogates import SERIES, DesignSurrogate
from reliability.model import Array
from reliability.statistics.parametric import NoStatisticError
from reliability.trust_region import TrustRegion

# "blocked": by designs at which the model fails. "noisy": by values that even the shortest steps cannot predict.
Ending = Literal["converged", "infeasible", "unfinished", "blocked", "noisy"]

SMALLEST_RADIUS = 1e-7  # in the scaled design, as are all lengths here
ACCEPTABLE = 0.01  # of the promised gain
CONFIRMING_RADIUS = 0.02  # a design is an optimum only if the series promise next to nothing within this distance
CONFIRMING_TOLERANCES = 50  # or within this many tolerances, since a loose one stops the search further away
SHORT_GAINS = 10  # worthwhile gains that they may promise there, since a curvature that no step has met counts as none
MESH_SHARE = 0.05  # of the objective's mesh error: a gain that a change of mesh could feign
RESTORABLE = 0.2  # the next step easily removes a violation of this share of the step's length
SETBACKS = 2  # steps rejected in a row, after which the design that they are compared with is suspected
# Once the search has stalled, the radius is so many times the violation, but at least the last step over the brake.
LANDING_ROOM, LANDING_BRAKE = 10, 50
PENALTY, LEAST_PENALTY = 1.5, 0.1  # an exact penalty must exceed the multipliers, and count even where they vanish
LEAST_RESTORED = 1e-6  # of the violation: a step that removes less is at the design nearest to feasible


@dataclass(frozen=True)
class Proposal:
    sub: Subproblem
    step: Array
    restores: bool  # whether it only lessens the violation, with no regard for the objective
    multipliers: Array
    is_lost: bool = False  # whether SLSQP failed, which says nothing of what a step could gain

    @property
    def length(self) -> float:
        """As a share of the radius."""
        return min(float(np.linalg.norm(self.step)), 1.0)

    def lagrangian(self, state: ProgramValues) -> float:
        scaled = state.values / self.sub.scales
        return float(scaled[0] - self.multipliers @ scaled[1:])

    def gains(self, actual: ProgramValues, length: float) -> tuple[float, float]:
        """The actual and the promised gain, as lengths."""
        states = (self.sub.here, self.sub.state(self.step), actual)
        before, promised, after = violations = np.array([self.sub.violation(state) for state in states])
        if self.restores:
            return before - after, before - promised
        objectives = np.array([state.values[0] / self.sub.scales[0] for state in states])
        merits = [objectives + max(PENALTY * float(np.linalg.norm(self.multipliers)), LEAST_PENALTY) * violations]
        if after <= RESTORABLE * length:  # a penalty alone would reject good steps along a curved constraint
            merits.append(np.array([self.lagrangian(state) for state in states]))
        return max(((merit[0] - merit[2], merit[0] - merit[1]) for merit in merits), key=lambda pair: _agreement(*pair))


class SequentialSearch:
    """It ends when a step promises less than `promise` times the worthwhile gain, or when progress stalls."""

    def __init__(self, designs: DesignEvaluator, surrogate: DesignSurrogate, promise: float) -> None:
        self._designs, self._surrogate, self._promise = designs, surrogate, promise
        self._region, self._stopping = TrustRegion(surrogate.radius), StoppingRule(designs.options.tolerance)
        self._ending: Ending | None = None  # once it is set, the steps that remain only land on the constraints
        self._setbacks = 0
        self._is_blocked = False  # whether the model failed at the last design that was refused

    def improve(self, current: Iterate) -> tuple[Iterate, Ending]:
        designs, history, region = self._designs, self._designs.history, self._region
        while region.radius > SMALLEST_RADIUS and history.steps_left >= 1:
            if history.steps_left < RESERVE:
                self._ending = "unfinished"
            if self._ending:
                current = designs.sharpened(current)
            if self._ending == "unfinished" and current.feasible:
                break
            try:
                proposal = self._propose(current, self._surrogate, region.radius)
            except NoStatisticError as error:
                region.update(region.radius, -np.inf)
                designs.failure, self._is_blocked = str(error), True
                continue
            if self._is_worth_trying(proposal, current):
                current = self._try(proposal, current)
            elif current.rough:
                current = designs.sharpened(current)
            elif proposal.is_lost or region.radius > self._surrogate.resolution:
                region.update(region.radius, -np.inf)
            else:
                break
        current, has_steps = designs.sharpened(current), history.steps_left >= 1
        if not current.feasible:
            return current, "infeasible" if has_steps else "unfinished"
        if self._ending == "unfinished" or not has_steps:
            return current, "unfinished"
        if self._is_short(current):
            return current, "blocked" if self._is_blocked else "noisy"
        return current, "converged"

    def _is_short(self, current: Iterate) -> bool:
        """Whether the steps became small only because the region did, while the objective still falls."""
        radius = max(CONFIRMING_RADIUS, CONFIRMING_TOLERANCES * self._designs.options.tolerance)
        if self._region.radius >= radius:
            return False
        if self._designs.options.strategy == "surface":
            return self._is_blocked
        proposal = self._propose(current, SERIES, radius)
        gain = current.objective - proposal.sub.state(proposal.step).values[0]
        error = abs(self._designs.objective_error(current) or 0.0)
        return bool(gain > max(SHORT_GAINS * self._worthwhile(proposal.sub), MESH_SHARE * error))

    def _propose(self, current: Iterate, surrogate: DesignSurrogate, radius: float) -> Proposal:
        sub = Subproblem(self._designs, current, surrogate, radius)
        step = sub.restoration()
        if not current.feasible and (self._ending == "unfinished" or not sub.is_restored(step)):
            return Proposal(sub, step, True, np.zeros(len(current.shortfall)))
        best = sub.optimum(step)
        step = step if best is None else best
        is_lost = best is None and not surrogate.expensive  # another try would run the model, and the series follow
        return Proposal(sub, step, False, sub.multipliers(step), is_lost)

    def _is_worth_trying(self, proposal: Proposal, current: Iterate) -> bool:
        sub, predicted = proposal.sub, proposal.sub.state(proposal.step)
        if proposal.restores:
            return sub.violation(predicted) < (1 - LEAST_RESTORED) * sub.violation(sub.here)
        weights = np.append(1.0, np.abs(proposal.multipliers)) * sub.scales[0] / sub.scales
        noise = weights @ np.abs(current.state.by_statistic) @ [own.noise for own in current.linearizations.values()]
        least = (1.0 if self._ending else self._promise) * self._worthwhile(sub) + NOISE_SLACK * noise
        return bool(proposal.step.any() and (not current.feasible or current.objective - predicted.values[0] > least))

    def _worthwhile(self, sub: Subproblem) -> float:
        return self._stopping.worthwhile(sub.here.values[0], sub.here.gradients[0])

    def _try(self, proposal: Proposal, current: Iterate) -> Iterate:
        """Evaluate the proposed design and adjust the radius. Returns the design to go on from."""
        sub, region = proposal.sub, self._region
        radius, length = region.radius, region.radius * proposal.length
        trial = self._designs.evaluate(sub.design(proposal.step), rough=not self._ending)
        gained, promised = proposal.gains(trial.state, length) if trial else (0.0, 0.0)
        region.update(length, agreement := _agreement(gained, promised))
        if trial is None or agreement <= ACCEPTABLE:
            self._setbacks, self._is_blocked = self._setbacks + 1, trial is None
            return (with_rivals(self._designs, current) if self._setbacks == SETBACKS else None) or current
        self._setbacks = 0
        self._designs.history.accept(trial)
        is_recovering = radius < min(region.radius, CONFIRMING_RADIUS)  # its gain is small only because the region was
        if not (proposal.restores or (is_recovering and not self._ending)):
            gain = (proposal.lagrangian(sub.here) - proposal.lagrangian(trial.state)) * sub.scales[0]
            if self._stopping.stalls(gain, self._worthwhile(sub)):
                self._ending = self._ending or "converged"
            if self._ending:  # leave only the room that it takes to land
                region.radius = min(
                    region.radius, max(LANDING_ROOM * sub.violation(trial.state), length / LANDING_BRAKE)
                )
        return trial


def _agreement(gained: float, promised: float) -> float:
    return gained / promised if promised > 0 else -1.0
