"""A calibration from start to end: weights, search, standard errors and doubts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from reliability.calibration.least_squares import EXACT_RESOLUTION, ROUNDING, Linearisation, SquaresProblem, minimise
from reliability.calibration.misfit import misfit
from reliability.calibration.observations import Observations, Series
from reliability.calibration.result import CalibrationResult, FittedResponse
from reliability.calibration.variables import RIVAL_SQUARES, UNCONVERGED, close_pairs, doubts_of_variables
from reliability.distributions.base import positive
from reliability.errors import InputError, suggestion
from reliability.evaluation.differences import UNKNOWN_SCATTER
from reliability.evaluation.evaluator import Evaluator
from reliability.model import Array, Evaluation, Mask

Bounds = tuple[float, float, float]  # start, lower, upper

TOLERANCE = 0.02  # the last step, in standard errors, where runs are expensive
CHEAP_TOLERANCE = 1e-5
REWEIGHTINGS = 8  # of several responses by their own scatter, until that has settled
FURTHER_STARTS = 8  # for a cheap model, spread over the bounds
MOST_RESTARTED_POINTS = 20_000
RIVAL_DISTANCE = 4.0  # a minimum is another answer if it is this many standard errors away
MOST_SHOWN = 2000  # measurements in the result
SETTLED = 0.05  # a change in the weights that hardly moves the fit
SMALLEST_SIZE = 1e-3  # of its range: sets the difference step of a variable that lies near zero


class Calibration:
    """Fits the variables `design`. `constants` are the other inputs, and `noise` the known std of each response."""

    def __init__(
        self,
        evaluator: Evaluator,
        observations: Observations,
        design: Mapping[str, Bounds],
        constants: Mapping[str, float],
        noise: float | Mapping[str, float] | None = None,
    ) -> None:
        if not design:
            raise InputError("design", "there is nothing to fit. Add a variable with start, lower and upper.")
        for name, (start, lower, upper) in design.items():
            if not (lower <= start <= upper and lower < upper and math.isfinite(start)):
                raise InputError(f"design.{name}", "needs lower < upper, and a start between them.")
        self._evaluator, self._observations, self._constants = evaluator, observations, constants
        self._series, self._names, self._noise = (
            observations.series,
            tuple(design),
            _known_noise(noise, observations.series),
        )
        self._start, self._lower, self._upper = np.array(list(design.values()), dtype=float).T
        ranges = self._upper - self._lower
        self._scales = np.where(np.isfinite(ranges), ranges, np.where(self._start == 0, 1.0, np.abs(self._start)))
        model = evaluator.model
        curve = observations.travel
        self._responses = tuple(one.name for one in self._series) if curve is None else model.responses[: len(curve)]
        self._conditions = {name: other for name, other in model.traits.exists_if.items() if name in self._responses}
        self._measured = np.concatenate([one.measured for one in self._series])
        self._counts = [len(one.measured) for one in self._series]
        self._rows = tuple(np.concatenate([getattr(one, key) for one in self._series]) for key in ("response", "point"))
        self._last: tuple[bytes, Evaluation] | None = None

    def run(self, budget: int | None = None) -> CalibrationResult:
        evaluator = self._evaluator
        with evaluator.limited(budget), evaluator.steering():  # only the doubts at the answer count
            best, scatter = self._search()
            rival = None if best is None else self._restarted(best)
        if best is None:
            why = "The model gives no value and gradient at the start. Move the start, or check the table's inputs."
            if not evaluator.failed and budget:
                why = "The budget does not cover one pass over the table. Raise `budget`."
            return CalibrationResult("failed", (why, *evaluator.warnings), evaluations=evaluator.evaluations)
        if rival and rival.squares < best.squares - RIVAL_SQUARES * self._variance(rival):
            with evaluator.limited(budget and max(budget - evaluator.evaluations, 0)), evaluator.steering():
                self._start = rival.x
                best, scatter = next((fit for fit in [self._search()] if fit[0]), (rival, scatter))
                rival = self._restarted(best or rival)
        assert best is not None
        return self._result(best, scatter, rival)

    def _search(self) -> tuple[Linearisation | None, Array]:
        """The fit, and the scatter by which each measurement is weighted: the noise given, or the residuals' own."""
        scatter = np.array([self._noise.get(one.name) or _size(one.measured) for one in self._series])
        best = minimise(self._problem(scatter), self._start, self._tolerance)
        for _ in range(REWEIGHTINGS if len(self._series) > 1 and not self._noise else 0):
            if best is None:
                break
            squares, leverages = (
                np.array([part.sum() for part in self._split(x)]) for x in (best.residuals**2, best.basis**2)
            )
            freedom = np.array(self._counts) - leverages
            if freedom.min() < 1:
                break
            floor = ROUNDING * np.array([_size(one.measured) for one in self._series])
            own = np.maximum(scatter * np.sqrt(squares / freedom), floor)
            settled = np.ptp(np.log(own / scatter)) < SETTLED
            if settled or not (again := minimise(self._problem(own), best.x, self._tolerance)):
                break
            best, scatter = again, own
        return best, np.repeat(scatter, self._counts)

    def _restarted(self, best: Linearisation) -> Linearisation | None:
        """The best of the other minima that searches from all over the bounds find, if the model is cheap."""
        bounded = np.isfinite(self._upper - self._lower)
        if not self._evaluator.model.traits.arrays or len(self._measured) > MOST_RESTARTED_POINTS or not bounded.any():
            return None
        rng, k = np.random.default_rng(0), len(self._names)
        shares = (rng.permuted(np.tile(np.arange(FURTHER_STARTS), (k, 1)), axis=1).T + 0.5) / FURTHER_STARTS
        starts = np.where(bounded, np.where(bounded, self._lower, 0) + shares * self._scales, self._start)
        errors = np.maximum(self._errors(best), EXACT_RESOLUTION * self._scales)
        found = (minimise(best.problem, start, TOLERANCE) for start in starts)
        apart = [
            one
            for one in found
            if one and (np.abs(one.x - best.x) / errors)[~best.confounded].max(initial=0) > RIVAL_DISTANCE
        ]
        better = [one for one in apart if one.remaining_step < UNCONVERGED or one.squares < best.squares]
        return min(better, key=lambda one: one.squares, default=None)

    @property
    def _tolerance(self) -> float:
        return CHEAP_TOLERANCE if self._evaluator.model.traits.arrays else TOLERANCE

    def _problem(self, scatter: Array) -> SquaresProblem:
        traits, weights = self._evaluator.model.traits, 1 / np.repeat(scatter, self._counts)
        return SquaresProblem(
            lambda x: weights * (self._measured - self._picked(self._evaluate(x, traits.gradients).values)),
            lambda x: -weights[:, None] * self._picked(self._evaluate(x, True).gradients),
            self._lower,
            self._upper,
            self._scales,
            size=float(np.linalg.norm(weights * self._measured)) or 1.0,
            resolution=EXACT_RESOLUTION if traits.gradients else max(traits.step, EXACT_RESOLUTION),
        )

    def _evaluate(self, x: Array, gradients: bool) -> Evaluation:
        """Exact gradients come with every run. The last run is remembered, since a large table is not cached."""
        key = x.tobytes() + bytes(gradients)
        if self._last is None or self._last[0] != key:
            inputs = {**self._constants, **self._observations.inputs, **dict(zip(self._names, x.tolist(), strict=True))}
            steps = UNKNOWN_SCATTER * np.minimum(self._scales, np.maximum(np.abs(x), SMALLEST_SIZE * self._scales))
            answer = self._evaluator.evaluate(
                inputs,
                (*self._responses, *self._conditions.values()),
                gradients=self._names if gradients else (),
                scales=dict(zip(self._names, steps.tolist(), strict=True)),
            )
            self._last = key, answer
        return self._last[1]

    def _picked(self, by_response: Mapping[str, Array]) -> Array:
        """The entry for each measurement, from arrays over the points."""
        return np.asarray(np.array([by_response[name] for name in self._responses])[self._rows])

    def _split(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum(self._counts)[:-1])

    def _variance(self, fit: Linearisation) -> float:
        """Of a weighted residual: 1 if the noise is known, else estimated, if any freedom is left."""
        if self._noise:
            return 1.0
        return max(fit.squares, (ROUNDING * fit.problem.size) ** 2) / fit.freedom if fit.freedom else math.nan

    def _errors(self, fit: Linearisation) -> Array:
        return np.asarray(np.sqrt(np.nan_to_num(self._variance(fit))) * np.linalg.norm(fit.inverse, axis=1))

    def _result(self, fit: Linearisation, scatter: Array, rival: Linearisation | None) -> CalibrationResult:
        self._last, evaluator, names = None, self._evaluator, self._names
        answer = self._evaluate(fit.x, evaluator.model.traits.gradients)  # which brings back this point's doubts
        residuals, errors = scatter * fit.residuals, self._errors(fit)
        free = ~fit.held & ~fit.confounded
        directions = fit.inverse / np.where(free, np.linalg.norm(fit.inverse, axis=1), np.nan)[:, None]
        correlation = np.clip(directions @ directions.T, -1, 1)
        doubts, notes = (
            doubts_of_variables(names, fit, self._variance(fit), errors, rival),
            close_pairs(names, correlation),
        )
        for one, part, basis in zip(self._series, self._split(residuals), self._split(fit.basis), strict=True):
            more = misfit(one, part, basis, self._noise.get(one.name))
            doubts, notes = doubts + more[0], notes + more[1]
        doubts += [
            f"At the fitted values {name} does not exist in some rows, because {other} is not negative there."
            for name, other in self._conditions.items()
            if (answer.values[other] >= 0).any()
        ]

        def named(values: Array, known: Array | Mask) -> dict[str, float | None]:
            return {
                name: x if ok and math.isfinite(x) else None
                for name, x, ok in zip(names, values.tolist(), known, strict=True)
            }

        has_errors = all(name in answer.errors for name in self._responses)
        fitted = np.where(
            fit.held, np.where(fit.x - self._lower < self._upper - fit.x, self._lower, self._upper), fit.x
        )
        return CalibrationResult(
            status="doubtful" if doubts or evaluator.doubts else "ok",
            warnings=(*doubts, *evaluator.doubts, *notes, *self._observations.notes, *evaluator.warnings),
            design=named(fitted, ~fit.confounded),
            std=named(errors, free & math.isfinite(self._variance(fit))),
            correlation={name: named(row, free) for name, row in zip(names, correlation, strict=True)},
            rms=math.sqrt(np.mean(residuals**2)),
            discretization_error=named(fit.inverse @ (self._picked(answer.errors) / scatter), free)
            if has_errors
            else {},
            responses={
                one.name: _shown(one, part) for one, part in zip(self._series, self._split(residuals), strict=True)
            },
            sha256=self._observations.sha256,
            summary=f"Least squares on {len(residuals):,} measurements, with gradients "
            + ("from the model." if evaluator.model.traits.gradients else "by differences."),
            evaluations=evaluator.evaluations,
        )


def _known_noise(noise: float | Mapping[str, float] | None, series: Sequence[Series]) -> dict[str, float]:
    names = [one.name for one in series]
    if noise is None:
        return {}
    if not isinstance(noise, Mapping) and len(names) > 1:
        raise InputError("noise", f"needs a number for each response, as in {{ {names[0]} = 0.1, {names[1]} = 2 }}.")
    known = dict(noise) if isinstance(noise, Mapping) else {names[0]: noise}
    for name in known.keys() - set(names):
        raise InputError(f"noise.{name}", f"is not a measured response. {suggestion(name, names)}")
    return {name: positive("noise" + f".{name}" * isinstance(noise, Mapping), known.get(name)) for name in names}


def _size(measured: Array) -> float:
    return float(np.abs(measured).mean()) or 1.0


def _shown(series: Series, residuals: Array) -> FittedResponse:
    against, x = max(series.against.items(), key=lambda item: len(np.unique(item[1])), default=("row", series.lines))
    kept = slice(None, None, len(x) // MOST_SHOWN + 1)
    columns = (tuple(part[kept].tolist()) for part in (x, series.measured, series.measured - residuals))
    shown = FittedResponse(
        math.sqrt(np.mean(residuals**2)), len(x), against, next(columns), next(columns), next(columns)
    )
    return replace(shown, on_a_line=len(series.against) <= 1)
