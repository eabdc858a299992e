"""When the objective has stopped improving by enough to go on."""

import numpy as np

from reliability.model import Array

PATIENCE = 5  # accepted steps over which progress is judged
SMALLEST_OBJECTIVE = 1e-4  # of its slope: what an objective that passes through zero counts as
RESERVE = 6  # designs kept back to make the last one feasible


class StoppingRule:
    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._gains, self._steepest = tolerance, list[float](), 0.0

    def worthwhile(self, objective: float, gradient: Array) -> float:
        """The least gain that counts. The slope caps it, lest a large constant in the objective end the search."""
        self._steepest = max(self._steepest, float(np.linalg.norm(gradient)))
        size = min(max(abs(objective), SMALLEST_OBJECTIVE * self._steepest), self._steepest)
        return self._tolerance * size

    def stalls(self, gain: float, worthwhile: float) -> bool:
        """Note an accepted step, and say whether the last few were together not worth taking."""
        self._gains.append(abs(gain))
        return len(self._gains) >= PATIENCE and sum(self._gains[-PATIENCE:]) < PATIENCE * worthwhile
