"""A device of the user's own, from a mesh file, a gmsh geometry or a mask."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from fem.material import MaterialFunction
from fem.supports import DRIVES, Supports
from mems.device.device import Device, refusals
from mems.device.settings import Mechanics, Verification, chosen
from mems.device.units import labels
from reliability.errors import InputError

_OF_A_GEOMETRY = (
    "A number in a .geo file is an input only if it is declared, as in `DefineConstant[ rise = 6 ];`, with a default "
    "that follows from no other input. A plain assignment is not."
)
_OF_A_MESH = (
    "A mesh or a mask has no parameters. To vary a dimension, give a .geo file that declares it with DefineConstant."
)

Names = str | Sequence[str]


class Imported(Device):
    """A drawn body on supports, in any consistent units.

    Its inputs are `thickness` and the material's constants, such as `E` and `nu`, which have no defaults; `dW`, `Sr`,
    `legs` and the others that every device has; and the parameters of a geometry.

    Parameters:
        file: a mesh, a .geo geometry or a mask. It is read once, here.
        fixed: the names of the clamped boundaries.
        driven: those of the boundaries that are pushed.
        pinned: those that keep their mean position and may turn, each by itself.
        sliding: those that are held along their normal alone.
        drive: `guided`, `sliding` or `probe`.
        direction: of the push.
        layer, cell: of a mask, the structural layer and the cell. The supports then name layers too.
        others: as for `Leg`.
    """

    def __init__(
        self,
        file: str | Path,
        *,
        driven: Names,
        fixed: Names = (),
        pinned: Names = (),
        sliding: Names = (),
        drive: str = "guided",
        layer: int | str | None = None,
        cell: str | None = None,
        direction: Sequence[float] = (0.0, -1.0),
        order: int = 2,
        verification: str = "controlled-corrected",
        estimator: str = "goal",
        tolerance: float | None = None,
        marking: str = "fraction",
        refine: float = 0.5,
        coarsen: float = 0.01,
        max_elements: int | None = None,
        theory: str | None = None,
        material: str | MaterialFunction = "neo-hookean",
        assembly: str = "compiled",
        units: Mapping[str, str] | None = None,
    ) -> None:
        from meshes.files.read import is_mask, read_shape

        settings = Verification(verification, estimator, tolerance, marking, refine, coarsen, max_elements)
        mechanics = Mechanics(theory, material, assembly, units)
        supports = Supports(_unit_vector(direction), chosen("drive", drive, tuple(DRIVES)))
        if supports.drive == "probe" and is_mask(Path(file)):
            raise InputError("drive", "a mask's shuttle is rigid, so it cannot be 'probe'. Use 'guided' or 'sliding'.")
        named = {"fixed": _names(fixed), "pinned": _names(pinned), "sliding": _names(sliding)}
        held = {key: names for key, names in named.items() if names} or {"fixed": []}
        with refusals():
            shape = read_shape(Path(file), {**held, "driven": _names(driven)}, layer, cell)
        defaults = {"Sr": 0.0, "legs": 1.0}
        super().__init__(
            shape, supports, mechanics, settings, order=order, defaults=defaults, units=labels(units or {})
        )
        self.input_rule = _OF_A_GEOMETRY if Path(file).suffix.lower() == ".geo" else _OF_A_MESH


def _unit_vector(direction: Sequence[float]) -> tuple[float, float]:
    with suppress(TypeError, ValueError):
        x, y = direction
        if 0 < (length := math.hypot(x, y)) < math.inf:
            return x / length, y / length
    raise InputError("direction", "needs two numbers that are not both zero, such as [0, -1].")


def _names(names: Names | None) -> list[str]:
    if names is None:
        return []
    return [str(names)] if isinstance(names, str | int) else [str(name) for name in names]
