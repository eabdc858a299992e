"""A device of the user's own, from a mesh file or a gmsh geometry."""

from collections.abc import Sequence
from pathlib import Path

from mems.device.device import Device, refusals
from mems.device.settings import Verification
from reliability.errors import InputError

_OWN_INPUTS = ("E", "nu", "thickness", "Sr", "legs", "travel", "gradients", "fields", "responses")
_OF_A_GEOMETRY = (
    "A number in a .geo file is an input only if it is declared, as in `DefineConstant[ rise = 6 ];`, with a default "
    "that follows from no other input. A plain assignment is not."
)
_OF_A_MESH = (
    "A mesh or a mask has no parameters. To vary a dimension, give a .geo file that declares it with DefineConstant."
)


class Imported(Device):
    """A plane body, clamped along `fixed` and pushed along `driven`, in any consistent units.

    `file` is a .msh, .inp, .vtu or .vtk mesh, or a .geo geometry; it is read once, here. The inputs are `E`, `nu` and
    `thickness`, which have no defaults, `dW`, `Sr`, `legs`, and the parameters of a geometry.
    """

    def __init__(
        self,
        file: str | Path,
        *,
        fixed: str | Sequence[str],
        driven: str | Sequence[str],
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
    ) -> None:
        from meshes.files.read import read_shape

        settings = Verification(
            verification=verification,
            estimator=estimator,
            tolerance=tolerance,
            marking=marking,
            refine=refine,
            coarsen=coarsen,
            max_elements=max_elements,
        )
        with refusals():
            shape = read_shape(Path(file), {"fixed": _names(fixed), "driven": _names(driven)}, layer, cell)
        if taken := [name for name in shape.defaults if name in _OWN_INPUTS]:
            raise InputError(
                "file",
                f"{Path(file).name} has a parameter '{taken[0]}', which the model uses for something else. Rename it "
                "in the geometry.",
            )
        super().__init__(
            shape,
            fixed=("fixed",),
            driven=("driven",),
            direction=direction,
            defaults={"Sr": 0.0, "legs": 1.0},
            units={},
            order=order,
            settings=settings,
        )
        self.input_rule = _OF_A_GEOMETRY if Path(file).suffix.lower() == ".geo" else _OF_A_MESH


def _names(names: str | Sequence[str]) -> list[str]:
    return [str(names)] if isinstance(names, str | int) else [str(name) for name in names]
