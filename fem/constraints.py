"""The operator C that takes the unknowns and the travel to the displacement, u = C (x, travel).

It holds hanging nodes and every support alike, per component. So CᵀR is the residual followed by the reaction, and
CᵀKC is the tangent bordered by its coupling to the travel.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy import sparse

from fem.supports import Conditions
from meshes.coarse import Array, Index, MeshError
from meshes.space import Space

_TRAVEL = -1  # stands among degrees of freedom for the travel
_ROUNDING = 1e-9  # a weight below this, left of weights near one, is zero


def constraint_operator(space: Space, terms: int, conditions: Sequence[Conditions]) -> tuple[sparse.csr_array, Index]:
    """C, and the degree of freedom that each unknown is."""
    size = len(space) * terms
    rates = _prescribed(size, [each for each in conditions if each.dofs.shape[1] == 1])
    solved = _eliminate(rates, [each for each in conditions if each.dofs.shape[1] > 1])
    is_free = np.isnan(rates) & ~np.repeat(space.hanging, terms)
    is_free[list(solved)] = False
    free, driven = np.flatnonzero(is_free), np.flatnonzero(np.nan_to_num(rates))
    column = np.append(np.cumsum(is_free) - 1, len(free))
    slaves, masters, weights = np.reshape(
        [(slave, *entry) for slave, row in solved.items() for entry in row.items()], (-1, 3)
    ).T
    rows = np.concatenate([free, driven, slaves]).astype(int)
    columns = column[np.concatenate([free, np.full(len(driven), _TRAVEL), masters]).astype(int)]
    values = np.concatenate([np.ones(len(free)), rates[driven], weights])
    C = sparse.csr_array((values, (rows, columns)), shape=(size, len(free) + 1))
    if space.hanging.any():
        C = sparse.kron(space.conformity, sparse.eye_array(terms), format="csr") @ C
        C.eliminate_zeros()
    return C, free


def _prescribed(size: int, conditions: Sequence[Conditions]) -> Array:
    """The motion per unit travel of each degree of freedom that a condition holds by itself; NaN for the others."""
    rates = np.full(size, np.nan)
    for dofs, weights, rate in conditions:
        if (abs(rates[dofs] - rate / weights) > _ROUNDING).any():
            raise _conflict()
        rates[dofs] = rate / weights
    return rates


def _eliminate(rates: Array, conditions: Sequence[Conditions]) -> dict[int, dict[int, float]]:
    """Gaussian elimination: each independent condition gives one degree of freedom in terms of the others."""
    solved: dict[int, dict[int, float]] = {}

    def in_free_terms(entries: Iterable[tuple[int, float]]) -> dict[int, float]:
        row, pending = dict[int, float](), list(entries)
        for dof, weight in pending:  # grows as it goes
            if dof in solved:
                pending += [(master, weight * share) for master, share in solved[dof].items()]
            elif dof == _TRAVEL or np.isnan(rates[dof]):
                row[dof] = row.get(dof, 0.0) + weight
            else:
                pending.append((_TRAVEL, weight * rates[dof]))
        return {dof: weight for dof, weight in row.items() if abs(weight) > _ROUNDING}

    for dofs, weights, rate in conditions:
        for its_dofs, its_weights in zip(dofs.tolist(), weights.tolist(), strict=True):
            row = in_free_terms([*zip(its_dofs, its_weights, strict=True), (_TRAVEL, -rate)])
            if list(row) == [_TRAVEL]:
                raise _conflict()
            if row:
                slave = max((dof for dof in row if dof != _TRAVEL), key=lambda dof: abs(row[dof]))
                pivot = row.pop(slave)
                solved[slave] = {dof: -weight / pivot for dof, weight in row.items()}
    for slave in reversed(solved):
        solved[slave] = in_free_terms(solved[slave].items())
    return solved


def _conflict() -> MeshError:
    return MeshError(
        "driven",
        "the driven boundary touches a support that cannot move with it. Name boundaries with free edge between them.",
    )
