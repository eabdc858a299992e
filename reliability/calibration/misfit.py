"""Whether a model fits: its residuals should be noise, and no larger than the noise that the user expects."""

import math

import numpy as np
from scipy import linalg, special

from reliability.calibration.observations import Series
from reliability.model import Array

SIGNIFICANCE = 0.005  # of each of the three tests, so that a sound fit is doubted about once in a hundred
TRENDS = 3  # powers of an input that are tried, beyond those that the model can already follow
MOST_DEGREE = 8
SLIGHT = 2e-3  # of the range of the measurements; residuals below it are a good fit, whatever their pattern
PERFECT = 1e-6  # and below this they are rounding


def misfit(series: Series, residuals: Array, basis: Array, noise: float | None) -> tuple[list[str], list[str]]:
    """The doubts and the notes about one response's residuals (measured minus predicted).

    `basis` (m, r) holds its rows of an orthonormal basis of the changes that the variables can make.
    """
    leverages = np.sum(basis**2, axis=1)
    name, freedom = series.name, len(residuals) - float(leverages.sum())
    rms, span = math.sqrt(np.mean(residuals**2)), float(np.ptp(series.measured)) or abs(series.measured[0])
    if freedom < 0.5 or rms <= PERFECT * span:
        return [], []
    if noise and special.chdtrc(freedom, np.sum((residuals / noise) ** 2)) < SIGNIFICANCE:
        return [f"The model does not fit {name}: the residuals are {rms / noise:.2g} times the `noise` given."], []
    if along := _pattern(series, residuals, basis):
        trend = f"the residuals (rms {rms:.2g}) follow a pattern along {along}, and noise would not"
        if rms <= SLIGHT * span:
            return [], [f"The fit of {name} is close, but {trend}. The standard errors may be too small."]
        fix = "The standard errors are too small. Fit further inputs, or check constants, units and the start."
        return [f"The model does not fit {name}: {trend}. {fix}"], []
    if series.against and freedom > 2 and rms > 2 * series.measured.std():
        return [f"The model does not fit {name}: it is farther from the measurements than their own mean is."], []
    if rms > SLIGHT * span and (row := _outlier(residuals, leverages, freedom)) is not None:
        value = f"{name} = {series.measured[row]:g} in row {series.lines[row]}"
        return [f"The model does not fit {value}, which lies far outside the scatter of the rest. Check it."], []
    return [], []


def _pattern(series: Series, residuals: Array, basis: Array) -> str:
    """Along what the residuals follow a pattern; nothing if they do not."""
    tested = dict(series.against)
    if len(tested) > 1:  # a missing interaction shows along no single input
        tested["the predicted value"] = series.measured - residuals
    for name, x in tested.items():
        chances = [_chance_of_smoothness(x, residuals), *_chances_of_trends(x, residuals, basis)]
        if min(chances) < SIGNIFICANCE / (len(tested) * len(chances)):
            return name
    return ""


def _chance_of_smoothness(x: Array, residuals: Array) -> float:
    """That noise would change as little from one point to the next, by von Neumann's ratio. It needs many points."""
    ordered = residuals[np.lexsort((np.random.default_rng(0).random(len(x)), x))]
    ratio = np.sum(np.diff(ordered) ** 2) / (len(x) * residuals.var() or math.nan)
    return float(np.nan_to_num(special.ndtr((ratio / 2 - 1) * math.sqrt(len(x))), nan=1.0))


def _chances_of_trends(x: Array, residuals: Array, basis: Array) -> list[float]:
    """That noise would give as much to the next few powers of x, by the F test. It needs only a few points."""
    span = linalg.orth(basis)
    rest, chances = residuals - span @ (residuals @ span), list[float]()
    whole = float(rest @ rest)
    for power in np.polynomial.legendre.legvander(2 * (x - x.min()) / np.ptp(x) - 1, MOST_DEGREE).T:
        new, freedom = power - span @ (power @ span), len(x) - span.shape[1] - 1
        if len(chances) < TRENDS and freedom > 0 and np.linalg.norm(new) > PERFECT * np.linalg.norm(power):
            new /= np.linalg.norm(new)
            span, rest, added = np.column_stack([span, new]), rest - new * (rest @ new), len(chances) + 1
            left = max(float(rest @ rest), 1e-300)
            chances.append(float(special.fdtrc(added, freedom, max(whole - left, 0) / added / (left / freedom))))
    return chances


def _outlier(residuals: Array, leverages: Array, freedom: float) -> int | None:
    """The row whose studentised residual is too large even for the largest of them all (Bonferroni)."""
    squares = residuals**2 / np.maximum(1 - leverages, PERFECT)
    row = int(np.argmax(squares))
    if freedom < 2:
        return None
    others = max(float(residuals @ residuals - squares[row]), 1e-300) / (freedom - 1)
    chance = 2 * len(residuals) * special.stdtr(freedom - 1, -math.sqrt(squares[row] / others))
    return row if chance < SIGNIFICANCE else None
