"""What plane strain costs: the same responses in three dimensions, less those in the plane, on one coarse mesh.

Most of that mesh's own error is the same in both, and cancels.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from fem.buckling import leaves_plane, rise
from fem.landmarks import Landmarks
from fem.path import Paths
from fem.problem import Problem, SolveError, State
from fem.responses import RESPONSES, is_absent, value_of
from mems.device import messages
from mems.device.batch import Answer, point_by_point
from mems.device.control import first_discretisation
from mems.device.parameterisation import Parameterisation
from meshes.coarse import Array, MeshError
from reliability.errors import InputError
from reliability.model import Evaluation, Model, Request, Traits

MOST_CELLS = 3000
_MATTERS = 0.01  # of the largest force
_ON_THE_EDGE = 0.002  # of the largest force: an analysis that asks where F_min is zero puts its points there


@dataclass
class TheoryErrors:
    errors: dict[str, float] = field(default_factory=dict)  # three dimensions minus plane strain
    absent: set[str] = field(default_factory=set)  # responses that one of the two lacks
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class TheoryCheck:
    """A model whose responses are a device's errors of theory."""

    traits = Traits(step=1e-2)

    def __init__(
        self,
        device: Model,
        plane: Parameterisation,
        possible: Callable[[tuple[str, ...], Mapping[str, Array]], tuple[str, ...]],
        completed: Callable[[Mapping[str, float]], Mapping[str, float]],
    ) -> None:
        """The device says which wanted responses are `possible`, and gives inputs `completed` by its defaults."""
        self._device, self._plane, self._possible, self._completed = device, plane, possible, completed
        self.inputs, self.defaults, self.responses, self.units = (
            device.inputs,
            device.defaults,
            device.responses,
            device.units,
        )
        self.optional = getattr(device, "optional", ())

    def fingerprint(self) -> str:
        return f"errors of theory of {self._device.fingerprint()}"

    def check(self, inputs: Mapping[str, float]) -> None:
        self._device.check(inputs)

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        return point_by_point(
            partial(self._answer_at, self._possible(request.responses, inputs)), inputs, request, False
        )

    def _answer_at(self, wanted: Sequence[str], inputs: Mapping[str, float]) -> Answer:
        found = theory_errors(self._plane, self._completed(inputs), wanted)
        if not found.errors:
            raise SolveError(" ".join(found.doubts + found.warnings))
        return Answer(found.errors, {}, {}, found.doubts, found.warnings, None)


def theory_errors(
    plane: Parameterisation,
    inputs: Mapping[str, float],
    wanted: Sequence[str],
    F_min: float | None = None,
    travel: Sequence[float] = (),
) -> TheoryErrors:
    """A curve also gives its `F_min` and `travel`. If the check cannot be made, it has no errors and says why."""
    try:
        bodies = [replace(plane, theory=theory, assembly="compiled").body(inputs) for theory in ("plane-strain", "3d")]
        if (cells := len(bodies[0].drawing.coarse.cells)) > MOST_CELLS:
            why = f"{cells:,} cells are too many for a quick solve in three dimensions (the limit is {MOST_CELLS:,})"
            return TheoryErrors(warnings=[messages.unchecked(why)])
        flat, solid = (Landmarks(Paths(Problem(body, first_discretisation(body, 2)))) for body in bodies)
        return _compare(flat, solid, wanted, F_min, travel)
    except (SolveError, MeshError, InputError) as error:
        return TheoryErrors(
            doubts=[messages.unchecked(f"the solve in three dimensions failed ({str(error).rstrip('.')})")]
        )


def _compare(
    flat: Landmarks, solid: Landmarks, wanted: Sequence[str], F_min: float | None, travel: Sequence[float]
) -> TheoryErrors:
    found, places = TheoryErrors(), {RESPONSES[name].landmark for name in wanted}
    in_cycle = bool(places - {"E1", "stroke", "stroke peak"})
    solid.locate(sorted(places))
    has_dip = in_cycle and any(each["maximum"].force != each["minimum"].force for each in (flat, solid))
    # A flexure is followed far past its use, to rule out a second position. What it does there is no concern.
    used = [step.after.travel for step in solid.steps] if has_dip else [solid[place].travel for place in places]
    low, high = min(0.0, *used), max(0.0, *used)
    ends = [at for at in {min(travel, default=0.0), max(travel, default=0.0)} if not low <= at <= high]
    pairs = [tuple(each.cycle.paths_in_use.toward(at).state_at(at) for each in (flat, solid)) for at in ends]
    low, high = min([low, *ends]), max([high, *ends])
    states = [solid.paths.rest, *(step.after for step in solid.steps if low <= step.after.travel <= high)]
    states += [state for _, state in pairs] + [solid[place].state for place in places if not has_dip]
    if leaves_plane(solid.problem, states) is not None or _rises(solid.problem, states):
        found.doubts.append(messages.LEAVES_PLANE)
    for name in wanted:
        if found.doubts and RESPONSES[name].quantity == "frequency":  # a body held flat has none
            found.errors[name] = 0.0
            found.absent.add(name)
            continue
        found.errors[name] = value_of(solid, name) - value_of(flat, name)
        found.absent |= {name} if is_absent(flat, name) or is_absent(solid, name) else set()
    forces = [*(("maximum", "minimum") if in_cycle else ()), *({"stroke"} & {place.split()[0] for place in places})]
    compared = [(flat[place].force, solid[place].force) for place in forces] + [(a.force, b.force) for a, b in pairs]
    largest = max([flat.problem.body.typical_force / 10, *(abs(ours) for ours, _ in compared)])
    if any(abs(real - ours) > _MATTERS * largest for ours, real in compared):
        found.warnings.append(messages.PLANE_STRAIN)
    if has_dip:  # without one, F_min may be zero but for rounding
        reported = flat["minimum"].force if F_min is None else F_min
        real = reported + solid["minimum"].force - flat["minimum"].force
        if (reported < 0) != (real < 0) and (F_min is not None or abs(reported) > _ON_THE_EDGE * largest):
            found.doubts.append(messages.DIFFERS)
    return found


def _rises(problem: Problem, states: Sequence[State]) -> bool:
    """Leaning walls make any film rise a little, so it has no sharp loss of stability to test for."""
    return max(map(rise, states)) > problem.body.thickness / 10
