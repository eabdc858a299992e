"""When the objective has stopped improving by enough to go on."""

import numpy as np

from rbdo.evaluation import DesignEvaluator
from rbdo.iterate import Iterate
from reliability.model import Array

PATIENCE = 5  # accepted steps over which progress is judged
MESH_SHARE = 0.005  # a gain this small beside the objective's discretisation error tells nothing of the device
SMALLEST_OBJECTIVE = 1e-4  # of its slope: what an objective that passes through zero counts as
RESERVE = 6  # designs kept back to make the last one feasible


class StoppingRule:
    def __init__(self, designs: DesignEvaluator) -> None:
        self._designs, self._gains, self._steepest = designs, list[float](), 0.0

    def worthwhile(self, objective: float, gradient: Array) -> float:
        """The least gain that counts. The slope caps it, lest a large constant in the objective end the search."""
        self._steepest = max(self._steepest, float(np.linalg.norm(gradient)))
        size = min(max(abs(objective), SMALLEST_OBJECTIVE * self._steepest), self._steepest)
        return self._designs.options.tolerance * size

    def stalls(self, reached: Iterate, gain: float, worthwhile: float) -> bool:
        """Note an accepted step, and say whether the last few were together not worth taking."""
        error = self._designs.objective_error(reached) or 0.0
        self._gains.append(abs(gain))
        least = PATIENCE * max(worthwhile, MESH_SHARE * abs(error))
        return len(self._gains) >= PATIENCE and sum(self._gains[-PATIENCE:]) < least
