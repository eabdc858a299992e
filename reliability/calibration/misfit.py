"""Whether a model fits: its residuals should be noise, and no larger than the noise that the user expects."""

import math

import numpy as np
from scipy import special

from reliability.calibration.observations import Series
from reliability.model import Array

SIGNIFICANCE = 0.005  # of each of the three tests, so that a sound fit is doubted about once in a hundred
SHUFFLES = 4000
MOST_SHUFFLED = 200  # with more residuals, the statistic is as good as normal
SLIGHT = 1e-3  # of the range of the measurements; residuals below it are a good fit, whatever their pattern
PERFECT = 1e-6  # and below this they are rounding


def misfit(series: Series, residuals: Array, leverages: Array, noise: float | None) -> tuple[list[str], list[str]]:
    """The doubts and the notes about one response's residuals (measured minus predicted)."""
    name, freedom = series.name, len(residuals) - float(leverages.sum())
    rms, span = math.sqrt(np.mean(residuals**2)), float(np.ptp(series.measured)) or abs(series.measured[0])
    if freedom < 0.5 or rms <= PERFECT * span:
        return [], []
    if noise and special.chdtrc(freedom, np.sum((residuals / noise) ** 2)) < SIGNIFICANCE:
        return [f"The model does not fit {name}: the residuals are {rms / noise:.2g} times the `noise` given."], []
    if along := _pattern(series, residuals):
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


def _pattern(series: Series, residuals: Array) -> str:
    """Along what the residuals are smoother than shuffled ones, by von Neumann's ratio; nothing if they are not."""
    orders = {**series.against, "the predicted value": series.measured - residuals}
    count, centred = len(residuals), residuals - residuals.mean()
    if count < 4 or not series.against or not centred.any():
        return ""
    rng = np.random.default_rng(0)

    def ratio(ordered: Array) -> Array:
        return np.asarray(np.sum(np.diff(ordered) ** 2, axis=-1) / (centred @ centred))

    shuffled = ratio(rng.permuted(np.tile(centred, (SHUFFLES, 1)), axis=1)) if count <= MOST_SHUFFLED else None
    # Along a single input, the order of the predicted values mostly repeats its order.
    tested = dict(list(orders.items())[:1]) if len(series.against) == 1 else orders
    for name, x in tested.items():
        observed = ratio(centred[np.lexsort((rng.random(count), x))])
        chance = (
            special.ndtr((observed / 2 - 1) * math.sqrt(count)) if shuffled is None else np.mean(shuffled <= observed)
        )
        if chance < SIGNIFICANCE / len(tested):
            return name
    return ""


def _outlier(residuals: Array, leverages: Array, freedom: float) -> int | None:
    """The row whose studentised residual is too large even for the largest of them all (Bonferroni)."""
    squares = residuals**2 / np.maximum(1 - leverages, PERFECT)
    row = int(np.argmax(squares))
    if freedom < 2:
        return None
    others = max(float(residuals @ residuals - squares[row]), 1e-300) / (freedom - 1)
    chance = 2 * len(residuals) * special.stdtr(freedom - 1, -math.sqrt(squares[row] / others))
    return row if chance < SIGNIFICANCE else None
