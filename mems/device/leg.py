"""The bistable leg of SAND2006-6286 as a device."""

from numbers import Real

from mems.device.device import Device, refusals
from mems.device.settings import MOST_ELEMENTS, Verification
from meshes.leg import ANGLES, LENGTHS, WIDTHS, LegShape
from reliability.errors import InputError

# The report gives only Sr. The others are inferred from its tables: see docs/model.md.
_MATERIAL = {"Sr": -11.0, "E": 164_000.0, "nu": 0.23, "thickness": 4.75, "legs": 4.0}
_UNITS = {
    **dict.fromkeys((*LENGTHS, *WIDTHS, "dW", "fillet", "thickness", "travel_max", "travel_min", "E2", "E3"), "µm"),
    **dict.fromkeys(ANGLES, "°"),
    **dict.fromkeys(("Sr", "E", "S_max"), "MPa"),
    **dict.fromkeys(("F_max", "F_min"), "µN"),
}


class Leg(Device):
    """The tapered leg, in µm, µN, MPa and degrees. The arguments are the `[model]` keys of a study file.

    Its inputs are `L1`..`L4`, `theta1`..`theta4`, `W0`..`W4`, `dW`, `fillet`, `Sr`, `E`, `nu`, `thickness` and `legs`,
    each of which defaults to the report's baseline.
    """

    def __init__(
        self,
        *,
        elements: int = 200,
        order: int = 2,
        verification: str = "controlled-corrected",
        estimator: str = "goal",
        tolerance: float | None = None,
        marking: str = "fraction",
        refine: float = 0.5,
        coarsen: float = 0.01,
        max_elements: int | None = None,
    ) -> None:
        settings = Verification(verification, estimator, tolerance, marking, refine, coarsen, max_elements)
        if not isinstance(elements, Real) or elements % 1:
            raise InputError("elements", f"is {elements!r}. Give a whole number, such as 800.")
        if elements > (most := MOST_ELEMENTS.get(order, MOST_ELEMENTS[1])):
            raise InputError("elements", f"{elements} is too many to hold. Give at most {most} at this order.")
        with refusals():
            shape = LegShape(int(elements))
        super().__init__(
            shape,
            fixed=("fixed",),
            driven=("driven",),
            direction=(0.0, -1.0),
            defaults=_MATERIAL,
            units=_UNITS,
            order=order,
            settings=settings,
        )
