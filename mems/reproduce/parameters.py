"""Section 3.3: how the error of 800 linear elements depends on the inputs."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure

from mems.device.curve import Curve
from mems.plots.style import FIELD_COLOURS, series
from mems.reproduce.finding import SQUARE, Finding, panels, step_name
from mems.reproduce.lab import Lab, curve
from mems.reproduce.problem import DESIGN, RANDOM, STEP_TRAVEL, STEPS, Mesh
from meshes.coarse import Array

_MESH = Mesh(800)


def _axes(lab: Lab) -> list[Array]:
    """Three standard deviations to either side of each mean."""
    return [each["mean"] + each["std"] * np.linspace(-3, 3, lab.scale.points) for each in RANDOM.values()]


def _grid(lab: Lab, mesh: Mesh, quantity: str) -> Array:
    """The force or its estimated error: (steps, Sr, dW)."""
    widths, stresses = (axis.tolist() for axis in _axes(lab))
    curves = lab.get(
        {(Sr, dW): curve(mesh, STEP_TRAVEL, inputs={"dW": dW, "Sr": Sr}) for Sr in stresses for dW in widths}
    )
    return _stack(curves.values(), quantity).reshape(len(STEPS), len(stresses), len(widths))


def _stack(curves: Iterable[Curve], quantity: str) -> Array:
    return np.array([getattr(found, quantity) for found in curves]).T


def _maps(lab: Lab, grids: Array, name: str, values: dict[str, float]) -> Finding:
    def paint(figure: Figure) -> None:
        for ax, step, grid in zip(panels(figure, 4), STEPS, grids, strict=True):
            figure.colorbar(ax.pcolormesh(*_axes(lab), grid, shading="gouraud", cmap=FIELD_COLOURS), ax=ax, label=name)
            ax.set(title=step_name(step), xlabel="dW (µm)", ylabel="Sr (MPa)")

    return Finding(paint, SQUARE, values)


def _spreads(grids: Array) -> Array:
    """The greatest size over the least, at each step."""
    sizes = abs(grids).reshape(len(STEPS), -1)
    return np.asarray(sizes.max(axis=1) / sizes.min(axis=1))


def estimated(lab: Lab) -> Finding:
    return _maps(lab, _grid(lab, _MESH, "error"), "estimated error (µN)", {})


def exact(lab: Lab) -> Finding:
    errors = _grid(lab, lab.scale.reference, "force") - _grid(lab, _MESH, "force")
    likeness = [np.corrcoef(a.flat, b.flat)[0, 1] for a, b in zip(errors, _grid(lab, _MESH, "error"), strict=True)]
    return _maps(lab, errors, "exact error (µN)", {"least correlation with the estimate": min(likeness)})


def relative(lab: Lab) -> Finding:
    shares = 100 * abs(_grid(lab, _MESH, "error") / _grid(lab, lab.scale.reference, "force"))
    return _maps(lab, shares, "estimated error (% of the force)", {"greatest factor of change": _spreads(shares).max()})


def design_variables(lab: Lab) -> Finding:
    places = np.linspace(0, 1, lab.scale.points)
    middle = {name: (each["lower"] + each["upper"]) / 2 for name, each in DESIGN.items()}
    errors = {}  # by variable: (steps, places)
    for name, each in DESIGN.items():
        values = np.interp(places, [0, 1], [each["lower"], each["upper"]]).tolist()
        curves = lab.get({value: curve(_MESH, STEP_TRAVEL, inputs=middle | {name: value}) for value in values})
        errors[name] = _stack(curves.values(), "error")

    def paint(figure: Figure) -> None:
        for i, ax in enumerate(panels(figure, 4)):
            lines = [series(ax, places, error[i], name) for name, error in errors.items()]
            ax.set(title=step_name(STEPS[i]), xlabel="place between the bounds", ylabel="estimated error (µN)")
        figure.legend(handles=lines, loc="outside right center")

    return Finding(paint, SQUARE, {"least factor of change": _spreads(np.hstack(list(errors.values()))).min()})
