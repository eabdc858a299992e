"""The choice between sampling a model and a surrogate of it, and what the indices may be trusted for."""

import math

import numpy as np

from reliability.data.fit import review_fits
from reliability.errors import InputError
from reliability.limit_state import LimitState
from reliability.model import Array
from reliability.options import MethodOptions
from reliability.results import Moments
from reliability.sampling.function import RunFailed
from reliability.sobol import saltelli, surrogate
from reliability.sobol.result import SensitivityResult, SobolIntervals
from reliability.validity import conditions_of

CHEAP_RUNS = 10_000_000  # by default, for a model that takes arrays
MOST_HELD = 50_000_000  # values in memory
WIDE = 0.05  # the half-width of an interval from which the result is doubtful
NEGLIGIBLE = 1e-3  # a share of the inputs at which the model may fail without doubt on the indices


class _CountedRuns:
    """Runs the model, and counts where it fails and where the response does not exist."""

    def __init__(self, limit: LimitState, stop_at_failure: bool) -> None:
        self.limit, self._stop, self.conditions = limit, stop_at_failure, conditions_of(limit)
        self.runs = self.failed = 0
        self.notes: tuple[str, ...] = ()
        self.absent = dict.fromkeys(self.conditions, 0)
        # On a formula with branches, or a condition, a slope says little about the points around.
        self.sloped = limit.traits.gradients and limit.dimension <= surrogate.MOST_SLOPED_INPUTS and not limit.has_kinks

    def values(self, u: Array) -> Array:
        return self._run(u, ())[0]

    def for_surrogate(self, u: Array) -> tuple[Array, Array | None]:
        return self._run(u, self.limit.nataf.names if self.sloped else ())

    def probed(self, u: Array) -> tuple[Array, Array]:
        """Points far out with their values. What the model doubts there has next to no probability."""
        if not len(u):
            self.notes = ("The budget left no runs to check the surrogate far out in the tails. Raise `budget`.",)
            return u, np.empty(0)
        with self.limit.evaluator.steering():
            values = self.limit.values(u)
        return u, np.where(np.isfinite(values), values, np.nan)

    def _run(self, u: Array, by: tuple[str, ...]) -> tuple[Array, Array | None]:
        limit = self.limit
        answer = limit.evaluator.evaluate(limit.inputs_at(u), (limit.response, *self.conditions.values()), gradients=by)
        values = answer.values[limit.response]
        self.runs, self.failed = self.runs + len(u), self.failed + int(np.sum(~np.isfinite(values)))
        if self.failed and self._stop:
            raise RunFailed
        for name, condition in self.conditions.items():
            self.absent[name] += int(np.sum(answer.values[condition] >= 0))
        return values, answer.gradients[limit.response] if by else None

    def doubts(self) -> list[str]:
        doubts = [
            f"{name} does not exist at {count / self.runs:.2g} of the runs, because {self.conditions[name]} is not"
            " negative there. The indices count its continuation instead."
            for name, count in self.absent.items()
            if count > NEGLIGIBLE * self.runs
        ]
        if self.failed > NEGLIGIBLE * self.runs:
            doubts.append(
                f"The model gave no value at {self.failed / self.runs:.2g} of the runs. The indices leave those out,"
                " and so may be off. Narrow the inputs with `truncate` to where the model works."
            )
        return doubts


def analyze_sensitivity(limit: LimitState, options: MethodOptions) -> SensitivityResult:
    """The Sobol indices of a limit state's response. Of the options it heeds `budget`, `seed` and `on_failure`."""
    nataf, evaluator = limit.nataf, limit.evaluator
    check_inputs(limit)
    response = _CountedRuns(limit, options.on_failure == "stop")
    try:
        indices, error, summary = _indices(response, options)
    except RunFailed:
        indices, error, summary = None, None, ""
    review = review_fits(dict(zip(nataf.names, nataf.marginals, strict=True)))
    if indices is None or not (indices.std > 0 and np.isfinite(indices.values).all()):
        why = "Too few runs of the model gave a value."
        if options.on_failure == "stop" and response.failed:
            why = "A run of the model failed, and on_failure is 'stop'."
        elif indices and indices.std == 0:
            why = f"The response was {indices.mean:g} at every run, so there is no variance to share out."
        return SensitivityResult("failed", (why, *evaluator.warnings), evaluations=evaluator.evaluations)

    doubts = [*response.doubts(), *evaluator.doubts, *review.doubts]
    theory_doubts, theory_notes = _theory_check(limit, indices.std)
    doubts += theory_doubts
    if (widest := indices.margins.max()) > WIDE:
        doubts.append(f"The indices are good only to within {min(widest, 1):.2g}. {_remedy(response, error, options)}")
    doubts += [
        f"'{name}' has no finite variance. Unless the response is bounded it has none either, and no Sobol indices."
        for name, marginal in zip(nataf.names, nataf.marginals, strict=True)
        if not marginal.has_moments
    ]
    first, total = map(nataf.named, np.clip(indices.values, 0, 1))
    ends = np.clip(np.stack([indices.values - indices.margins, indices.values + indices.margins], axis=-1), 0, 1)
    return SensitivityResult(
        status="doubtful" if doubts else "ok",
        warnings=(*doubts, *response.notes, *theory_notes, *evaluator.warnings, *review.notes),
        first=first,
        total=total,
        intervals=SobolIntervals(*(dict(zip(nataf.names, map(tuple, part.tolist()), strict=True)) for part in ends)),
        moments=Moments(indices.mean, indices.std),
        surrogate_error=error,
        summary=summary,
        check_evaluations=evaluator.check_evaluations,
        evaluations=evaluator.evaluations,
    )


def _theory_check(limit: LimitState, std: float) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The doubts and notes of one run of the full theory, at the medians, if the model rests on a simplified one."""
    if not limit.evaluator.checks_theory:
        return (), ()
    check = limit.evaluator.theory_errors(limit.inputs_at(np.zeros((1, limit.dimension))), [limit.response])
    error = float(check.values[limit.response][0])
    note = (
        f"The indices are those of a simplified theory. The full one would move the response by about {error:+.2g},"
        f" beside a standard deviation of {std:.2g}."
    )
    return check.doubts, (*check.warnings, note) if math.isfinite(error) else check.warnings


def check_inputs(limit: LimitState) -> None:
    if not limit.dimension:
        raise InputError("random", "no input has any scatter, so there is no variance to share out. Give one a std.")
    if limit.nataf.correlated:
        a, b, *_ = limit.nataf.pairs[0]
        raise InputError(
            "correlations",
            f"Sobol indices share out the variance among independent inputs. '{a}' and '{b}' are correlated, so the"
            " part that they cause together belongs to neither. Remove the correlation, or write one of them as a"
            " formula of the other and an independent remainder.",
        )
    limit.evaluator.validate(limit.response, (*limit.nataf.names, *limit.constants))


def _indices(response: _CountedRuns, options: MethodOptions) -> tuple[saltelli.SobolEstimate | None, float | None, str]:
    """Sampling for a cheap model. For another, a surrogate; and sampling if that is poor and the budget is large."""
    limit, rng = response.limit, np.random.default_rng(options.seed)
    n, cheap, probes = limit.dimension, limit.traits.arrays, surrogate.probes_of(limit.dimension)
    budget = min(options.budget or (CHEAP_RUNS if cheap else surrogate.MOST_RUNS), MOST_HELD)
    least = surrogate.least_runs(n, response.sloped)
    indices, error, summary = None, None, ""
    if least <= min(budget, surrogate.MOST_RUNS) and not (cheap and budget >= saltelli.useful_runs(n)):
        probed = response.probed(probes if len(probes) <= (budget - least) / 2 else probes[:0])
        budget -= len(probed[0])
        fitted = surrogate.surrogate_indices(response.for_surrogate, limit.nataf, response.sloped, budget, probed, rng)
        indices, error = fitted or (None, None)
        summary = (
            f"A Gaussian process was fitted to {response.runs} runs{' and their gradients' * response.sloped}."
            f" On runs that it had not seen it was off by {error or 0:.1%} of the standard deviation."
        )
    left = budget - response.runs
    if left >= saltelli.least_runs(n) and (indices is None or indices.margins.max() > WIDE or not indices.std):
        before = response.runs
        sampled = saltelli.sampled_indices(response.values, n, left, rng)
        if indices is None or not indices.std or sampled.margins.max() < indices.margins.max():
            return sampled, None, f"Saltelli's sampling scheme, with {response.runs - before:,} runs of the model."
    if not response.runs:
        needed = least if least <= surrogate.MOST_RUNS else saltelli.least_runs(n)
        raise InputError("budget", f"is too small for {n} inputs. Give at least {needed:,}.")
    return indices, error, summary


def _remedy(response: _CountedRuns, error: float | None, options: MethodOptions) -> str:
    if error is None:
        return "Raise `budget`."
    sampling = 10 ** math.ceil(math.log10(saltelli.useful_runs(response.limit.dimension)))
    more = "Raise `budget`; with" if response.limit.evaluator.evaluations == options.budget else "With a `budget` of"
    return f"No surrogate describes the response well. {more} {sampling:,} the model itself is sampled."
