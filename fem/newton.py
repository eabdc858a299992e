"""Newton's method at a fixed travel, compiled whole. It accepts only stable states."""

from fem.assembly import Solid, assemble
from fem.compiled import compiled, inlined
from fem.lanes import load, store
from fem.skyline import backward, factor, forward
from fem.unknowns import TILE_NODES, Unknowns, conform, expand, restrict
from fem.workspace import Workspace
from meshes.coarse import Array

MOST_ITERATIONS = 20


@inlined
def _dot(a: Array, b: Array, count: int) -> float:
    along_x = along_y = 0.0
    for node in range(count):
        along_x += a[node, 0] * b[node, 0]
        along_y += a[node, 1] * b[node, 1]
    return along_x + along_y


@compiled
def newton(
    solid: Solid,
    unknowns: Unknowns,
    direction: tuple[float, float],
    travel: float,
    tolerances: tuple[float, float],
    u: Array,
    z: Array,
    work: Workspace,
) -> tuple[bool, float, float]:
    """Bring u to equilibrium in place, and add z = ∂u/∂travel to the zeros given. Returns success, force and slope.

    It stops when the energy still to be gained, rᵀK⁻¹r, is under the first tolerance, or under the second while
    rounding keeps it from falling. The force includes the last step's effect, so its error is of that step's square.
    The tangent is symmetric, so z is also the adjoint of the force.
    """
    skyline, constraint, columns = unknowns.skyline, unknowns.constraint, work.columns
    rows, (dx, dy) = len(skyline.first), direction
    drive, r, b = TILE_NODES * rows, work.by_node[0], work.by_node[1]
    # No step mends the constrained nodes, and a predictor amplifies their rounding.
    conform(unknowns, (travel * dx, travel * dy), u, r)
    before = 1e300
    for iteration in range(MOST_ITERATIONS):
        if not (assemble(solid, unknowns, u, 0.0, work) and factor(skyline, columns)):
            break
        restrict(constraint, work.residual, r)
        for row in range(rows + 1):
            by_x, by_y = load(columns, (skyline.length + 2 * row,)), load(columns, (skyline.length + 2 * row + 1,))
            store(work.vectors, (1, row), by_x * dx + by_y * dy)
        forward(skyline, columns, work.vectors, 2)
        decrement = _dot(r, r, drive)
        converged = decrement <= tolerances[0] or before / 2 < decrement <= tolerances[1]
        if not converged and not (iteration < 4 or decrement < before):
            break
        force = r[drive, 0] * dx + r[drive, 1] * dy - _dot(b, r, drive)
        slope = b[drive, 0] * dx + b[drive, 1] * dy - _dot(b, b, drive)
        backward(skyline, columns, work.vectors, 2 if converged else 1)
        r[drive, 0] = r[drive, 1] = 0.0
        expand(constraint, r, -1.0, u)
        if converged:
            b[drive, 0], b[drive, 1] = -dx, -dy
            expand(constraint, b, -1.0, z)
            return True, force, slope
        before = decrement
    return False, 0.0, 0.0
