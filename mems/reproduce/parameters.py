"""Section 3.3: how the error of 800 linear elements depends on the inputs."""

from collections.abc import Callable, Iterable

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


def _maps(lab: Lab, grids: Array, name: str, log: bool = False) -> Callable[[Figure], None]:
    def paint(figure: Figure) -> None:
        for ax, step, grid in zip(panels(figure, 4), STEPS, grids, strict=True):
            levels = (np.geomspace if log else np.linspace)(grid.min(), grid.max(), 9)
            bands = ax.contourf(*_axes(lab), grid, levels, cmap=FIELD_COLOURS, norm="log" if log else "linear")
            figure.colorbar(bands, ax=ax, label=name, ticks=levels[::2], format="%.3g").minorticks_off()
            ax.set(title=step_name(step), xlabel="dW (µm)", ylabel="Sr (MPa)")

    return paint


def _factors(errors: Array) -> dict[str, float]:
    """The greatest size over the least, at each step."""
    sizes = dict(zip(STEPS, abs(errors), strict=True))
    return {f"factor of change at step {step}": each.max() / each.min() for step, each in sizes.items()}


def estimated(lab: Lab) -> Finding:
    errors = _grid(lab, _MESH, "error")
    widths, stresses = np.meshgrid(*_axes(lab))
    worst = {step: abs(grid).argmax() for step, grid in zip(STEPS, errors, strict=True)}
    places = [f"({widths.flat[at]:.2f}, {stresses.flat[at]:.1f}) at step {step}" for step, at in worst.items()]
    remark = f"Ours is largest where (dW, Sr) is {', '.join(places)}."
    return Finding(_maps(lab, errors, "estimated error (µN)"), SQUARE, remark=remark)


def exact(lab: Lab) -> Finding:
    errors = _grid(lab, lab.scale.reference, "force") - _grid(lab, _MESH, "force")
    likeness = [np.corrcoef(a.flat, b.flat)[0, 1] for a, b in zip(errors, _grid(lab, _MESH, "error"), strict=True)]
    return Finding(
        _maps(lab, errors, "exact error (µN)"), SQUARE, {"least correlation with the estimate": min(likeness)}
    )


def relative(lab: Lab) -> Finding:
    shares = 100 * abs(_grid(lab, _MESH, "error") / _grid(lab, lab.scale.reference, "force"))
    by_width = np.ptp(shares.mean(axis=1), axis=1) > np.ptp(shares.mean(axis=2), axis=1)
    remark = f"Here the edge bias moves it more than the residual stress does at {by_width.sum()} of the four steps."
    paint = _maps(lab, shares, "estimated error (% of the force)", log=True)
    return Finding(paint, SQUARE, _factors(shares), remark=remark)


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

    return Finding(paint, SQUARE, _factors(np.hstack(list(errors.values()))))
