"""One statistic around the current design: its Taylor series, with what earlier designs show of its bends and kinks.

A response such as the peak stress is the largest of several smooth pieces, and an optimum tends to lie where some tie.
One series cannot follow that ridge. So the earlier designs are sorted by piece, and each piece gets its own series, as
in a bundle method.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from rbdo.strategies.kriging import Kriging
from reliability.model import Array
from reliability.statistics.statistic import Linearization

Series = Callable[[Array], tuple[float, Array]]  # y -> the statistic's value and gradient

MOST_SITES = 20  # designs behind the curvature of a piece; the cost grows as the cube
# As shares of the statistic's steepest slope, with lengths in the scaled design:
KINK = 5.0  # a gradient that changes faster than this has jumped
BLUR = 0.02  # a smaller change is no jump, however near the designs: a search that stopped early errs by as much
STALE = 0.1  # a piece last seen at a distance d lies at least this × d² behind, so that it is tried again
STEEPER = 2.0  # a value that changes faster than this has jumped
LARGEST_JUMP = 0.005  # a step must be able to make up for one. A larger jump is left to stop the search, with a doubt
ROUNDING = 1e-5  # in radii: the width over which a kink is rounded off for SLSQP


def series_of(y: Array, seen: Sequence[Linearization], radius: float, curved: bool) -> Series:
    """From the statistic at the designs y (n, k). The first is the current one, and the others follow by distance."""
    gradients = np.array([each.gradient for each in seen])
    steepest, distances = np.linalg.norm(gradients, axis=1).max(), cdist(y, y)
    jumps = _gradient_changes(seen) > steepest * (KINK * distances + BLUR)
    pieces = _pieces(cdist(gradients, gradients), jumps)
    sites = [piece[: MOST_SITES if curved else 1] for piece in pieces]
    parts = [_smooth(y[rows], [seen[i] for i in rows], radius) for rows in sites]
    if len(parts) == 1:
        return parts[0]
    # Across the kink of a minimum the slope falls, and across that of a maximum it rises.
    i, j = np.nonzero(jumps)
    sign = np.copysign(1.0, -((y[i] - y[j]) * (gradients[i] - gradients[j]) / distances[i, j, None]).sum())
    here, softness = np.array([part(y[0])[0] for part in parts]), ROUNDING * steepest * radius
    ages = steepest * distances[0, [rows[0] for rows in sites]] ** 2
    # A piece whose series passes the value here is wrong by that much, and is put as far behind it. But the value may
    # jump at the kink, as it does where each piece has a mesh of its own. Once that has been seen, a lead is believed.
    values = np.array([each.value for each in seen])
    has_jumped = (np.abs(values[i] - values[j]) > STEEPER * steepest * distances[i, j]).any()
    leads = sign * (here[0] - here) - KINK * ages
    is_jump = has_jumped & (leads > 0) & (leads < steepest * min(radius / 2, LARGEST_JUMP))
    gaps = np.where(is_jump, -leads, np.maximum(np.abs(here - here[0]), STALE * ages))
    base = here[0] + sign * gaps.min()

    def series(y: Array) -> tuple[float, Array]:
        values, slopes = zip(*(part(y) for part in parts), strict=True)
        change, shares = _soft_minimum(sign * (values - here), -gaps / softness, softness)
        return base + sign * change, shares @ slopes

    return series


def _gradient_changes(seen: Sequence[Linearization]) -> Array:
    """(n, n). Risk that moves between known branches is no change, since each branch has its own series."""
    changes = np.zeros((len(seen), len(seen)))
    for key in {key for each in seen for key in each.all_branches}:
        gradients = _branch_gradients(seen, key)
        changes = np.fmax(changes, cdist(gradients, gradients))
    return changes


def _branch_gradients(seen: Sequence[Linearization], key: object) -> Array:
    """(n, k), with NaN where the branch was not followed."""
    found = (each.all_branches.get(key) for each in seen)
    return np.array([branch.gradient if branch else np.full(len(seen[0].gradient), np.nan) for branch in found])


def _pieces(differences: Array, jumps: NDArray[np.bool_]) -> list[NDArray[np.intp]]:
    """Group the designs, those with the most alike gradients first, so that no group holds both sides of a jump."""
    if not jumps.any():
        return [np.arange(len(jumps))]
    group, clashes, pairs = np.arange(len(jumps)), jumps.copy(), np.triu_indices(len(jumps), 1)
    for i, j in np.transpose(pairs)[differences[pairs].argsort()].tolist():
        if (kept := group[i]) != (joined := group[j]) and not clashes[kept, joined]:
            group[group == joined] = kept
            clashes[kept] = clashes[:, kept] = clashes[kept] | clashes[joined]
    return [np.flatnonzero(group == label) for label in dict.fromkeys(group)]


def _smooth(y: Array, seen: Sequence[Linearization], radius: float) -> Series:
    """A robust optimum balances the risk between branches. Their soft minimum then bends sharply, but each does not."""
    centre, found, branches = y[0], seen[0], seen[0].all_branches
    log_shares = np.array([branch.log_share for branch in branches.values()])
    gradients = np.array([_branch_gradients(seen, key) for key in branches])
    slopes, remainders = gradients[:, 0], Kriging(y - centre, gradients - gradients[:, :1], radius)

    def series(y: Array) -> tuple[float, Array]:
        rises, bends = remainders(y - centre)
        change, shares = _soft_minimum(slopes @ (y - centre) + rises, log_shares, found.softness)
        return found.value + change, shares @ (slopes + bends)

    return series


def _soft_minimum(changes: Array, log_shares: Array, softness: float) -> tuple[float, Array]:
    """−softness · ln Σ share · exp(−change/softness), and its derivatives by the changes."""
    if len(changes) == 1:
        return changes[0], np.ones(1)
    exponents = log_shares - np.logaddexp.reduce(log_shares) - changes / softness
    total = np.logaddexp.reduce(exponents)
    return -softness * total, np.exp(exponents - total)
