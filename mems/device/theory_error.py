"""What plane strain costs: the same responses in three dimensions, less those in the plane, on one coarse mesh.

Most of that mesh's own error is the same in both, and cancels.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from fem.buckling import leaves_plane
from fem.landmarks import Landmarks
from fem.path import Paths
from fem.problem import Problem, SolveError
from fem.responses import RESPONSES, is_absent, value_of
from mems.device import messages
from mems.device.parameterisation import Parameterisation
from mems.device.solution import first_discretisation, steps_of
from mems.device.tracing import largest_rise
from meshes.coarse import MeshError
from reliability.errors import InputError

MOST_CELLS = 3000
_MATTERS = 0.01  # of the largest force
_ON_THE_EDGE = 0.002  # of the largest force: an analysis that asks where F_min is zero puts its points there


@dataclass
class TheoryErrors:
    errors: dict[str, float] = field(default_factory=dict)  # three dimensions minus plane strain
    absent: set[str] = field(default_factory=set)  # responses that one of the two lacks
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def theory_errors(
    plane: Parameterisation, inputs: Mapping[str, float], wanted: Sequence[str], F_min: float | None = None
) -> TheoryErrors:
    """`F_min` is the reported one, where it is known. If the check cannot be made, it has no errors and says why."""
    try:
        bodies = [replace(plane, theory=theory, assembly="compiled").body(inputs) for theory in ("plane-strain", "3d")]
        if (cells := len(bodies[0].drawing.coarse.cells)) > MOST_CELLS:
            why = f"{cells:,} cells are too many for a quick solve in three dimensions (the limit is {MOST_CELLS:,})"
            return TheoryErrors(warnings=[messages.unchecked(why)])
        flat, solid = (Landmarks(Paths(Problem(body, first_discretisation(body, 2)))) for body in bodies)
        return _compare(flat, solid, wanted, F_min)
    except (SolveError, MeshError, InputError) as error:
        return TheoryErrors(
            doubts=[messages.unchecked(f"the solve in three dimensions failed ({str(error).rstrip('.')})")]
        )


def _compare(flat: Landmarks, solid: Landmarks, wanted: Sequence[str], F_min: float | None) -> TheoryErrors:
    found, places = TheoryErrors(), {RESPONSES[name].landmark for name in wanted}
    in_cycle = bool(places - {"E1", "stroke", "stroke peak"})
    for place in places:
        solid[place]
    states = [solid.paths.rest, *(step.after for step in steps_of(solid))]
    if leaves_plane(solid.problem, states) is not None or _rises(solid):
        found.doubts.append(messages.LEAVES_PLANE)
    for name in wanted:
        if found.doubts and RESPONSES[name].quantity == "frequency":  # a body held flat has none
            found.errors[name] = 0.0
            found.absent.add(name)
            continue
        found.errors[name] = value_of(solid, name) - value_of(flat, name)
        found.absent |= {name} if is_absent(flat, name) or is_absent(solid, name) else set()
    forces = [*(("maximum", "minimum") if in_cycle else ()), *({"stroke"} & {place.split()[0] for place in places})]
    largest = max([flat.problem.body.typical_force / 10, *(abs(flat[place].force) for place in forces)])
    if any(abs(solid[place].force - flat[place].force) > _MATTERS * largest for place in forces):
        found.warnings.append(messages.PLANE_STRAIN)
    if in_cycle:
        reported = flat["minimum"].force if F_min is None else F_min
        real = reported + solid["minimum"].force - flat["minimum"].force
        if (reported < 0) != (real < 0) and (F_min is not None or abs(reported) > _ON_THE_EDGE * largest):
            found.doubts.append(messages.DIFFERS)
    return found


def _rises(solid: Landmarks) -> bool:
    """Leaning walls make any film rise a little, so it has no sharp loss of stability to test for."""
    return largest_rise(steps_of(solid)) > solid.problem.body.thickness / 10
