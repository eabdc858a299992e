"""Whether the data determine the variables of a calibration."""

import math
from collections.abc import Sequence

import numpy as np

from reliability.calibration.least_squares import EXACT_RESOLUTION, ROUNDING, Linearisation
from reliability.model import Array

UNCONVERGED = 0.5  # a step that is still this long makes the result doubtful
RIVAL_SQUARES = 4.0  # another minimum within this χ² is as good at 95%
CLOSE_CORRELATION = 0.99
MOST_PAIRS = 3  # that are named; more would say nothing new


def doubts_of_variables(
    variables: Sequence[str], fit: Linearisation, variance: float, errors: Array, rival: Linearisation | None
) -> list[str]:
    """`variance` is that of a weighted residual, `errors` are the standard errors, and `rival` is another minimum."""
    names, doubts = np.array(variables), []
    unfelt = fit.confounded & (np.linalg.norm(fit.jacobian, axis=0) * fit.problem.scales <= ROUNDING * fit.problem.size)
    if unfelt.any():
        doubts.append(f"The measurements do not depend on {_listed(names[unfelt])}, so no value is given.")
    if (tied := fit.confounded & ~unfelt).any():
        doubts.append(
            f"The data cannot tell {_listed(names[tied])} apart: a change in one is undone by the rest, so no"
            " values are given. Make one of them a constant, or add measurements of another kind."
        )
    if (loose := ~fit.confounded & (4 * errors > fit.problem.upper - fit.problem.lower)).any():
        doubts.append(
            f"The data cannot tell {_listed(names[loose])} {'apart' if loose.sum() > 1 else 'to any precision'}:"
            " the 95% interval is wider than the bounds. Fit fewer variables, or add measurements."
        )
    if fit.held.any():
        doubts.append(f"The fit is held by the bounds of {_listed(names[fit.held])}. Widen them, or check the model.")
    perfect = fit.squares <= (EXACT_RESOLUTION * fit.problem.size) ** 2
    if fit.remaining_step > UNCONVERGED and not perfect and (fit.freedom or not tied.any()):
        doubts.append("The search stopped short of the best fit. Raise `budget` if it is set, or try another start.")
    if math.isnan(variance):
        doubts.append("No measurement is left over to check the fit or estimate its errors. Add some, or give `noise`.")
    if rival and not rival.squares > fit.squares + RIVAL_SQUARES * variance:
        other = ", ".join(f"{name} = {x:.4g}" for name, x in zip(names, rival.x, strict=True))
        doubts.append(f"The data cannot tell this fit from another, at {other}. Narrow the bounds to the one meant.")
    return doubts


def close_pairs(names: Sequence[str], correlation: Array) -> list[str]:
    """Notes on the first few pairs whose errors move almost as one."""
    notes = [
        f"The errors of {names[i]} and {names[j]} have a correlation of {correlation[i, j]:.4f}."
        " The data hardly tell them apart, so a small error in the model or a constant moves both far."
        for i, j in zip(*np.nonzero(np.triu(np.abs(np.nan_to_num(correlation)) > CLOSE_CORRELATION, 1)), strict=True)
    ]
    return notes[:MOST_PAIRS]


def _listed(names: Sequence[str] | Array) -> str:
    *others, last = map(str, names)
    return f"{', '.join(others)} and {last}" if others else last
