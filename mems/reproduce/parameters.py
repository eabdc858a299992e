"""Section 3.3: how the error of 800 linear elements depends on the inputs."""

from collections.abc import Callable, Iterable

import numpy as np
from matplotlib.figure import Figure

from mems.device.curve import Curve
from mems.plots.style import FIELD_COLOURS, series
from mems.reproduce.finding import SQUARE, Finding, panels, step_name
from mems.reproduce.problem import DESIGN, RANDOM, STEP_TRAVEL, STEPS, MeshChoice
from mems.reproduce.study_cache import StudyCache, curve
from meshes.coarse import Array

_MESH = MeshChoice(800)


def _axes(cache: StudyCache) -> list[Array]:
    """Three standard deviations to either side of each mean."""
    return [each["mean"] + each["std"] * np.linspace(-3, 3, cache.scale.points) for each in RANDOM.values()]


def _grid(cache: StudyCache, mesh: MeshChoice, quantity: str) -> Array:
    """The force or its estimated error: (steps, Sr, dW)."""
    widths, stresses = (axis.tolist() for axis in _axes(cache))
    curves = cache.get(
        {(Sr, dW): curve(mesh, STEP_TRAVEL, inputs={"dW": dW, "Sr": Sr}) for Sr in stresses for dW in widths}
    )
    return _stack(curves.values(), quantity).reshape(len(STEPS), len(stresses), len(widths))


def _stack(curves: Iterable[Curve], quantity: str) -> Array:
    return np.array([getattr(found, quantity) for found in curves]).T


def _maps(cache: StudyCache, grids: Array, name: str, log: bool = False) -> Callable[[Figure], None]:
    def paint(figure: Figure) -> None:
        for ax, step, grid in zip(panels(figure, 4), STEPS, grids, strict=True):
            levels = (np.geomspace if log else np.linspace)(grid.min(), grid.max(), 9)
            bands = ax.contourf(*_axes(cache), grid, levels, cmap=FIELD_COLOURS, norm="log" if log else "linear")
            figure.colorbar(bands, ax=ax, label=name, ticks=levels[::2], format="%.3g").minorticks_off()
            ax.set(title=step_name(step), xlabel="dW (µm)", ylabel="Sr (MPa)")

    return paint


def _factors(errors: Array) -> dict[str, float]:
    """The greatest size over the least, at each step."""
    sizes = dict(zip(STEPS, abs(errors), strict=True))
    return {f"factor of change at step {step}": each.max() / each.min() for step, each in sizes.items()}


def estimated(cache: StudyCache) -> Finding:
    errors = _grid(cache, _MESH, "error")
    widths, stresses = np.meshgrid(*_axes(cache))
    worst = {step: abs(grid).argmax() for step, grid in zip(STEPS, errors, strict=True)}
    places = [f"({widths.flat[at]:.2f}, {stresses.flat[at]:.1f}) at step {step}" for step, at in worst.items()]
    remark = f"Ours is largest where (dW, Sr) is {', '.join(places)}."
    return Finding(_maps(cache, errors, "estimated error (µN)"), SQUARE, remark=remark)


def exact(cache: StudyCache) -> Finding:
    errors = _grid(cache, cache.scale.reference, "force") - _grid(cache, _MESH, "force")
    likeness = [np.corrcoef(a.flat, b.flat)[0, 1] for a, b in zip(errors, _grid(cache, _MESH, "error"), strict=True)]
    return Finding(
        _maps(cache, errors, "exact error (µN)"), SQUARE, {"least correlation with the estimate": min(likeness)}
    )


def relative(cache: StudyCache) -> Finding:
    shares = 100 * abs(_grid(cache, _MESH, "error") / _grid(cache, cache.scale.reference, "force"))
    by_width = np.ptp(shares.mean(axis=1), axis=1) > np.ptp(shares.mean(axis=2), axis=1)
    remark = f"Here the edge bias moves it more than the residual stress does at {by_width.sum()} of the four steps."
    paint = _maps(cache, shares, "estimated error (% of the force)", log=True)
    return Finding(paint, SQUARE, _factors(shares), remark=remark)


def design_variables(cache: StudyCache) -> Finding:
    places = np.linspace(0, 1, cache.scale.points)
    middle = {name: (each["lower"] + each["upper"]) / 2 for name, each in DESIGN.items()}
    errors = {}  # by variable: (steps, places)
    for name, each in DESIGN.items():
        values = np.interp(places, [0, 1], [each["lower"], each["upper"]]).tolist()
        curves = cache.get({value: curve(_MESH, STEP_TRAVEL, inputs=middle | {name: value}) for value in values})
        errors[name] = _stack(curves.values(), "error")

    def paint(figure: Figure) -> None:
        for i, ax in enumerate(panels(figure, 4)):
            lines = [series(ax, places, error[i], name) for name, error in errors.items()]
            ax.set(title=step_name(STEPS[i]), xlabel="place between the bounds", ylabel="estimated error (µN)")
        figure.legend(handles=lines, loc="outside right center")

    return Finding(paint, SQUARE, _factors(np.hstack(list(errors.values()))))
