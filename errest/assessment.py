"""The responses on one discretisation with their errors: what error control adapts, and error correction corrects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from errest.adapt import Estimator
from errest.estimators import Estimate, Estimators
from fem.critical import Precision, force_shift, relocate, travel_shift
from fem.discretisation import Discretisation
from fem.landmarks import Landmarks
from fem.path import Paths
from fem.problem import Problem, State
from fem.responses import RESPONSES, gradient_of, value_of
from fem.sensitivity import Variations
from fem.vibration import lowest_mode
from meshes.coarse import Array


@dataclass(frozen=True)
class Terms:
    """A response as the sum of a part that has an adjoint gradient and a rest that has to be differenced."""

    landmarks: Landmarks
    gradient: Array | None
    rest: Callable[[Landmarks], float] | None


class Assessment:
    """Forces and travels of linear elements are corrected by η^Q. All else by locating it again one order higher."""

    def __init__(self, landmarks: Landmarks, estimator: Estimator = "goal", force_only: bool = False) -> None:
        """With `force_only`, nothing but the force is wanted of the extremes."""
        self._force_only = force_only
        self.landmarks, self.problem, self.estimator = landmarks, landmarks.problem, estimator
        self.estimators = Estimators(self.problem)
        self._recovered: dict[State, Estimate] = {}
        self._zeros: dict[str, float | None] = {}

    @property
    def discretisation(self) -> Discretisation:
        return self.problem.discretisation

    @property
    def solved(self) -> list[tuple[Problem, State]]:
        return [(self.problem, point.state) for point in self.landmarks.found]

    def on(self, discretisation: Discretisation) -> "Assessment":
        return Assessment(
            self.landmarks.on(Problem(self.problem.body, discretisation)), self.estimator, self._force_only
        )

    def value(self, name: str, corrected: bool) -> float:
        quantity, landmark = RESPONSES[name]
        if not (corrected and self.estimates(name)):
            return value_of(self.landmarks, name)
        if not self._recovers(name):
            return value_of(self._richer(name), name)
        if landmark in ("E2", "E3"):
            zero = self._corrected_zero(name) if self.is_bistable(True) else self.value("travel_min", True)
            return value_of(self._richer(name), name) if zero is None else zero
        point, shift = self.landmarks[landmark], force_shift if quantity == "force" else travel_shift
        if quantity == "force" and point.kind == "zero":
            return 0.0
        return value_of(self.landmarks, name) + float(shift(self.problem, point, self._eta))

    def estimates(self, name: str) -> bool:
        """Whether the response has an error estimate. At a sharp corner the stress has no limit to compare with."""
        return self.estimator == "goal" and not (
            RESPONSES[name].quantity == "stress" and self.problem.body.drawing.sharp
        )

    def error(self, name: str) -> float:
        """Exact minus uncorrected."""
        return self.value(name, True) - self.value(name, False) if self.estimates(name) else float("nan")

    def is_bistable(self, corrected: bool) -> bool:
        return self.value("F_min", corrected) < 0

    def estimate_of(self, name: str) -> Estimate:
        """For a travel, it is that of the force there."""
        (quantity, landmark), estimators = RESPONSES[name], self.estimators
        point = self.landmarks[landmark]
        if self.estimator == "zz":
            return estimators.zienkiewicz_zhu(point.state)
        if self._recovers(name):
            return self._recovery_at(point.state)
        richer = self._richer(name)[landmark]
        match quantity:
            case "stress":
                return estimators.of_stress(point.state, richer.state)
            case "stiffness":
                return estimators.by_interpolation(richer.state.discretisation, richer.state.z, self.error(name))
            case "frequency":
                mode = lowest_mode(estimators.enriched, richer.state)
                return estimators.by_interpolation(mode.discretisation, mode.shape, self.error(name))
        error = richer.force - point.force
        if point.kind == richer.kind == "zero":
            error = (point.travel - richer.travel) * point.state.slope
        elif quantity == "travel" and point.kind == "jump":
            error = (point.travel - richer.travel) * self.problem.body.typical_force / self.problem.scales.width
        return estimators.by_enrichment(point.state, richer.state, error)

    def terms(self, name: str, corrected: bool, variations: Variations) -> Terms:
        corrected = corrected and self.estimates(name)
        if corrected and self._recovers(name):
            gradient = None if name in ("E2", "E3") else gradient_of(self.landmarks, name, variations)
            if gradient is None:
                return Terms(self.landmarks, None, lambda landmarks: self._of(landmarks).value(name, True))
            return Terms(self.landmarks, gradient, lambda landmarks: self._of(landmarks).error(name))
        source = self._richer(name) if corrected else self.landmarks
        gradient = gradient_of(source, name, variations)
        return Terms(source, gradient, (lambda landmarks: value_of(landmarks, name)) if gradient is None else None)

    def _of(self, landmarks: Landmarks) -> "Assessment":
        return self if landmarks is self.landmarks else Assessment(landmarks)

    def _recovers(self, name: str) -> bool:
        quantity, landmark = RESPONSES[name]
        if not self.estimators.can_recover or quantity not in ("force", "travel"):
            return False
        return self.landmarks[landmark].kind not in ("kink", "jump")

    def _recovery_at(self, state: State) -> Estimate:
        if state not in self._recovered:
            self._recovered[state] = self.estimators.by_recovery(state)
        return self._recovered[state]

    def _eta(self, state: State) -> float:
        return self._recovery_at(state).error

    def _corrected_zero(self, name: str) -> float | None:
        """The zero of the corrected force, if it is near that of the computed one."""
        if name not in self._zeros:
            point = self.landmarks[name]
            is_zero = point.kind == "zero"
            found = is_zero and relocate(self.problem, point.as_guess(), lambda state: state.force + self._eta(state))
            self._zeros[name] = found.travel if found else None
        return self._zeros[name]

    def _richer(self, name: str) -> Landmarks:
        self.landmarks.locate([RESPONSES[name].landmark])
        self._richer_landmarks.take_guesses(self.landmarks)
        return self._richer_landmarks

    @cached_property
    def _richer_landmarks(self) -> Landmarks:
        # The slack leaves forces good to 1e-9, and travels and gradients to 1e-4.
        return Landmarks(Paths(self.estimators.enriched), precision=Precision(200, self._force_only, by_chord=True))
