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
from rbdo.strategies.surrogates import DesignSurrogate
from reliability.model import Array
from reliability.statistics.parametric import NoStatisticError
from reliability.trust_region import AT_THE_EDGE, TrustRegion

# "blocked": by designs at which the model fails. "noisy": by values that jump within the shortest steps.
Ending = Literal["converged", "infeasible", "unfinished", "blocked", "noisy"]

SMALLEST_RADIUS = 1e-7  # in the scaled design, as are all lengths here
ACCEPTABLE = 0.01  # of the promised gain
SHORT = 0.01  # an obstacle within this distance of the last design may be what ended the search
SHORT_GAINS = 10  # or within this many tolerances, since a loose one stops the search further away
JUMP = 10.0  # a loss of this many times the step's length is more than a kink could cause
DOWNHILL = 0.05  # a promised gain of this share of the step's length shows that the design is not stationary
RESTORABLE = 0.2  # the next step easily removes a violation of this share of the step's length
SETBACKS = 2  # steps rejected in a row, after which the design that they are compared with is suspected
LANDING_PROMISE = 3.0  # the worthwhile gains that a step must promise once the search has stalled


@dataclass(frozen=True)
class Proposal:
    sub: Subproblem
    step: Array
    restores: bool  # whether it only lessens the violation, with no regard for the objective
    multipliers: Array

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
        price = (objectives[1] - objectives[0]) / (before - promised) if before > promised else 0.0
        # An exact penalty must exceed the multipliers, and the price that this step pays for feasibility.
        merits = [objectives + max(1.5 * float(np.linalg.norm(self.multipliers)), 2 * price, 0.1) * violations]
        if after <= RESTORABLE * length:  # a penalty alone would reject good steps along a curved constraint
            merits.append(np.array([self.lagrangian(state) for state in states]))
        return max(((merit[0] - merit[2], merit[0] - merit[1]) for merit in merits), key=lambda pair: _agreement(*pair))


class SequentialSearch:
    """It ends when a step promises less than `promise` times the worthwhile gain, or when progress stalls."""

    def __init__(self, designs: DesignEvaluator, surrogate: DesignSurrogate, promise: float) -> None:
        self._designs, self._surrogate, self._promise = designs, surrogate, promise
        self._region, self._stopping = TrustRegion(surrogate.radius), StoppingRule(designs)
        self._ending: Ending | None = None  # once it is set, the steps that remain only land on the constraints
        self._setbacks = 0
        self._obstacle: tuple[float, Ending] | None = None  # the last step that met one, until one as long succeeds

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
                proposal = self._propose(current)
            except NoStatisticError as error:
                region.update(region.radius, -np.inf)
                designs.failure, self._obstacle = str(error), (region.radius, "blocked")
                continue
            if self._is_worth_trying(proposal, current):
                current = self._try(proposal, current)
            elif current.rough:
                current = designs.sharpened(current)
            elif region.radius > self._surrogate.resolution:
                region.update(region.radius, -np.inf)
            else:
                break
        current, has_steps = designs.sharpened(current), history.steps_left >= 1
        if not current.feasible:
            return current, "infeasible" if has_steps else "unfinished"
        if self._obstacle and self._obstacle[0] < max(SHORT, SHORT_GAINS * designs.options.tolerance):
            return current, self._obstacle[1]
        return current, self._ending or ("converged" if has_steps else "unfinished")

    def _propose(self, current: Iterate) -> Proposal:
        sub = Subproblem(self._designs, current, self._surrogate, self._region.radius)
        step = sub.restoration()
        if not current.feasible and (self._ending == "unfinished" or not sub.is_restored(step)):
            return Proposal(sub, step, True, np.zeros(len(current.shortfall)))
        step = sub.optimum(step)
        return Proposal(sub, step, False, sub.multipliers(step))

    def _is_worth_trying(self, proposal: Proposal, current: Iterate) -> bool:
        sub, predicted, radius = proposal.sub, proposal.sub.state(proposal.step), self._region.radius
        if proposal.restores:  # far from feasible, a region that is still growing may remove next to nothing
            is_growing = radius >= self._surrogate.radius and sub.length(proposal.step) > AT_THE_EDGE
            least = 1e-12 if is_growing else min(1e-3 * radius, 1e-4)
            return sub.violation(predicted) < (1 - least) * sub.violation(sub.here)
        weights = np.append(1.0, np.abs(proposal.multipliers)) * sub.scales[0] / sub.scales
        noise = weights @ np.abs(current.state.by_statistic) @ [own.noise for own in current.linearizations.values()]
        least = (LANDING_PROMISE if self._ending else self._promise) * self._worthwhile(sub) + NOISE_SLACK * noise
        return bool(proposal.step.any() and (not current.feasible or current.objective - predicted.values[0] > least))

    def _worthwhile(self, sub: Subproblem) -> float:
        return self._stopping.worthwhile(sub.here.values[0], sub.here.gradients[0])

    def _try(self, proposal: Proposal, current: Iterate) -> Iterate:
        """Evaluate the proposed design and adjust the radius. Returns the design to go on from."""
        sub, region = proposal.sub, self._region
        length = region.radius * min(sub.length(proposal.step), 1.0)
        trial = self._designs.evaluate(sub.design(proposal.step), rough=not self._ending)
        gained, promised = proposal.gains(trial.state, length) if trial else (0.0, 0.0)
        region.update(length, agreement := _agreement(gained, promised))
        if trial is None:
            self._obstacle = (length, "blocked")
        elif gained < -JUMP * length and promised > DOWNHILL * length and length < SHORT and not proposal.restores:
            self._obstacle = (length, "noisy")
        elif self._obstacle and length >= self._obstacle[0]:
            self._obstacle = None
        if trial is None or agreement <= ACCEPTABLE:
            self._setbacks += 1
            return (with_rivals(self._designs, current) if self._setbacks == SETBACKS else None) or current
        self._setbacks = 0
        self._designs.history.accept(trial)
        if not proposal.restores:
            gain = (proposal.lagrangian(sub.here) - proposal.lagrangian(trial.state)) * sub.scales[0]
            if self._stopping.stalls(trial, gain, self._worthwhile(sub)):
                self._ending = self._ending or "converged"
            if self._ending:  # leave only the room that it takes to land
                region.radius = min(length / 4, region.radius, max(10 * sub.violation(trial.state), length / 50))
        return trial


def _agreement(gained: float, promised: float) -> float:
    return gained / promised if promised > 0 else -1.0
