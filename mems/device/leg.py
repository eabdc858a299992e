"""The bistable leg of SAND2006-6286 as a device."""

from collections.abc import Mapping
from numbers import Real

from fem.material import MaterialFunction
from fem.supports import Supports
from mems.device.device import Device, refusals
from mems.device.settings import MOST_ELEMENTS, REPORT_ELEMENTS, Mechanics, Verification
from mems.device.units import MICROMETRES, labels
from meshes.leg import ANGLES, LENGTHS, WIDTHS, LegShape
from reliability.errors import InputError

# The report gives only Sr. The others are inferred from its tables: see docs/model.md.
FILM = {"Sr": -11.0, "E": 164_000.0, "nu": 0.23, "thickness": 4.75}


class Leg(Device):
    """The tapered leg, clamped at its anchor and guided at its shuttle, in µm, µN, MPa and degrees.

    Its inputs, such as `L1`, `dW` and `Sr`, default to the report's baseline. The parameters are the `[model]` keys.

    Parameters:
        elements: of the first mesh, 50 n². By default 200; in three dimensions, a graded mesh of 46.
        order: 1 for linear or 2 for quadratic elements.
        verification: `controlled-corrected`, `controlled`, `corrected` or `uncorrected`.
        estimator: `goal`, `zz` or `none`.
        tolerance: of the force; by default 0.1% of the largest.
        marking, refine, coarsen: how cells are chosen to be split and merged.
        max_elements: the most that refinement may reach.
        theory: `plane-strain`, `plane-stress` or `3d`. By default plane strain, with an estimate of its error.
        material: `neo-hookean`, `cubic`, or a function of the deformation gradient that gives the energy or the stress.
        assembly: `compiled` or `scikit-fem`.
        units: labels by kind, such as `{"force": "mN"}`.
    """

    def __init__(
        self,
        *,
        elements: int | None = None,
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
        settings = Verification(verification, estimator, tolerance, marking, refine, coarsen, max_elements)
        mechanics = Mechanics(theory, material, assembly, units)
        elements = REPORT_ELEMENTS if elements is None and mechanics.theory != "3d" else elements
        with refusals():
            shape = LegShape(checked_elements(elements, order))
        super().__init__(
            shape,
            Supports(),
            mechanics,
            settings,
            order=order,
            defaults={**FILM, "legs": 4.0},
            units=leg_labels(units),
            coarsest=LegShape.graded(),
        )


def checked_elements(elements: int | None, order: int) -> int | None:
    if elements is None:
        return None
    if not isinstance(elements, Real) or elements % 1:
        raise InputError("elements", f"is {elements!r}. Give a whole number, such as 800.")
    if elements > (most := MOST_ELEMENTS[2 if order == 2 else 1]):
        raise InputError("elements", f"{elements} is too many to hold. Give at most {most} at this order.")
    return int(elements)


def leg_labels(units: Mapping[str, str] | None, lengths: tuple[str, ...] = ()) -> dict[str, str]:
    """Other units of length or force make those of stress and frequency unknown, unless they are given too."""
    kinds = {**MICROMETRES, **(units or {})}
    if any(kinds[kind] != MICROMETRES[kind] for kind in ("length", "force")):
        kinds = {"length": kinds["length"], "force": kinds["force"], **(units or {})}
    return labels(kinds, (*LENGTHS, *WIDTHS, "fillet", *lengths), ANGLES)
