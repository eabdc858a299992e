"""The responses on one mesh with their errors: what error control adapts, and error correction corrects."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from errest.adapt import Estimator
from errest.estimators import Estimate, Estimators
from fem.landmarks import force_shift, travel_shift
from fem.problem import Problem, State
from fem.responses import FORCES, ZEROS, landmark_of, sensitivity_of, value_of
from fem.survey import Survey
from meshes.coarse import Array
from meshes.forest import Mesh


@dataclass(frozen=True)
class Terms:
    """A response as the sum of a part that has an adjoint gradient and a rest that has to be differenced."""

    survey: Survey
    sensitivity: Array | None
    rest: Callable[[Survey], float] | None


class Assessment:
    """Linear elements are corrected by η^Q. All else, and a kink or jump, by locating it again one order higher."""

    def __init__(self, survey: Survey, estimator: Estimator = "goal") -> None:
        self.survey, self.estimator = survey, estimator
        self._estimators = Estimators(survey.problem)
        self._recovered: dict[float, Estimate] = {}  # by travel

    @property
    def mesh(self) -> Mesh:
        return self.survey.problem.space.mesh

    def on(self, mesh: Mesh) -> "Assessment":
        problem = self.survey.problem
        return Assessment(Survey(Problem(problem.body, mesh, problem.space.order), self.survey.hints), self.estimator)

    def value(self, name: str, corrected: bool) -> float:
        if not (corrected and self.estimates(name)):
            return value_of(self.survey, name)
        if not self._recovers(name):
            return value_of(self._richer(name), name)
        if name in ZEROS:
            zero = self.survey.zero(name, self._eta)
            return zero.travel if zero else self.value("travel_min", corrected)
        shift = force_shift if name in FORCES else travel_shift
        return value_of(self.survey, name) + float(
            shift(self.survey.problem, landmark_of(self.survey, name), self._eta)
        )

    def estimates(self, name: str) -> bool:
        """Whether the response has an error estimate. At a sharp corner the stress has no limit to compare with."""
        return self.estimator == "goal" and not (name == "S_max" and self.survey.problem.body.drawing.sharp)

    def error(self, name: str) -> float:
        """Exact minus uncorrected."""
        return self.value(name, True) - self.value(name, False) if self.estimates(name) else float("nan")

    def bistable(self, corrected: bool) -> bool:
        if not (corrected and self.estimates("E3")):
            return self.survey.zero("E3") is not None
        return (
            self.survey.zero("E3", self._eta) if self._recovers("E3") else self._richer("E3").zero("E3")
        ) is not None

    def estimate_at(self, name: str) -> Estimate:
        """Of the force at a response's landmark, or of the stress for `S_max`."""
        landmark = landmark_of(self.survey, name)
        if self.estimator == "zz":
            return self._estimators.zienkiewicz_zhu(landmark.state)
        if self._recovers(name):
            return self._recovery_at(landmark.state)
        richer = landmark_of(self._richer(name), name)
        if name == "S_max":
            return self._estimators.of_stress(landmark.state, richer.state)
        error = richer.force - landmark.force
        if landmark.kind == richer.kind == "zero":
            error = (landmark.travel - richer.travel) * landmark.state.slope
        return self._estimators.by_enrichment(landmark.state, richer.state, error)

    def terms(self, name: str, corrected: bool) -> Terms:
        corrected = corrected and self.estimates(name)
        if corrected and self._recovers(name):
            sensitivity = None if name in ZEROS else sensitivity_of(self.survey, name)
            if sensitivity is None:
                return Terms(self.survey, None, lambda survey: self._of(survey).value(name, True))
            return Terms(self.survey, sensitivity, lambda survey: self._of(survey).error(name))
        source = self._richer(name) if corrected else self.survey
        sensitivity = sensitivity_of(source, name)
        return Terms(source, sensitivity, (lambda survey: value_of(survey, name)) if sensitivity is None else None)

    def _of(self, survey: Survey) -> "Assessment":
        return self if survey is self.survey else Assessment(survey)

    def _recovers(self, name: str) -> bool:
        if self.survey.problem.space.order > 1 or name == "S_max":
            return False
        return landmark_of(self.survey, "F_min" if name in ZEROS else name).kind not in ("kink", "jump")

    def _recovery_at(self, state: State) -> Estimate:
        if state.travel not in self._recovered:
            self._recovered[state.travel] = self._estimators.by_recovery(state)
        return self._recovered[state.travel]

    def _eta(self, state: State) -> float:
        return self._recovery_at(state).error

    def _richer(self, name: str) -> Survey:
        landmark_of(self.survey, name)
        self._richer_survey.hints_from(self.survey)
        return self._richer_survey

    @cached_property
    def _richer_survey(self) -> Survey:
        return Survey(self._estimators.enriched, slack=200)  # forces to 1e-9, travels and gradients to 1e-4
