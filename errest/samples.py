"""A few states of a path, on which to adapt a mesh before its landmarks are located.

At a fixed travel an error costs a couple of Newton steps. Locating a kink or a jump again costs a hundred.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from errest.estimators import Estimators
from errest.point import CurvePoint
from fem.discretisation import Discretisation
from fem.path import Step
from fem.problem import Problem, State

_CLEAR = 0.1  # widths from a kink, a jump or a sharp turn, at which another mesh has much the same state


@dataclass(frozen=True)
class SampledPath:
    points: Sequence[CurvePoint]

    @property
    def discretisation(self) -> Discretisation:
        return self.points[0].discretisation

    @property
    def solved(self) -> list[tuple[Problem, State]]:
        return [each for point in self.points for each in point.solved]

    def on(self, discretisation: Discretisation) -> "SampledPath":
        estimators = Estimators(Problem(self.points[0].problem.body, discretisation))
        return SampledPath([point.carried_to(estimators) for point in self.points])


def stand_in(state: State, steps: Sequence[Step], width: float) -> State:
    """A state with about the same error as one of these steps': itself, unless the path is rough there.

    Then it is the nearest clear one, on the side where the force changes least: the error at a kink is that side's.
    """
    rough = [step.before.travel for step in steps if step.kind != "smooth" or abs(step.length) < _CLEAR * width / 4]

    def is_clear(other: State) -> bool:
        return all(abs(other.travel - at) > _CLEAR * width for at in rough)

    if is_clear(state):
        return state
    clear = sorted((step.after for step in steps if is_clear(step.after)), key=lambda it: abs(it.travel - state.travel))
    sides = (next((it for it in clear if (it.travel > state.travel) == ahead), None) for ahead in (False, True))
    return min(filter(None, sides), key=lambda it: abs(it.force - state.force), default=state)
