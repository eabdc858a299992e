"""Figure 3.34: differences across adaptive meshes, beside the gradient on a mesh that is held."""

from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import mems
from mems.plots.style import finish, guide, series
from mems.reproduce.finding import WIDE, Finding, panels
from mems.reproduce.problem import THEORY, MeshChoice, adaptive_mesh
from mems.reproduce.study_cache import StudyCache
from meshes.coarse import Array
from reliability.model import Request

_POINT = {"dW": -0.16921634025, "Sr": -20.475471758}
_UNITS = {"dW": "µN/µm", "Sr": "µN/MPa"}
_STEP = 1e-3  # relative


class Slopes(NamedTuple):
    """Of F_min, by each input."""

    differences: Array
    gradient: Array
    status: str
    warnings: tuple[str, ...]
    evaluations: int


def _slopes(mesh: MeshChoice) -> Slopes:
    """Each point starts afresh and adapts a mesh of its own, as in the report."""
    leg, centre = mems.Leg(theory=THEORY, **mesh.settings()), np.array(list(_POINT.values()))
    steps = np.diag(_STEP * centre)
    runs = [
        leg.evaluate(dict(zip(_POINT, point[:, None], strict=True)), Request(("F_min",), gradients=tuple(_POINT)))
        for point in (centre, *(centre + steps), *(centre - steps))
    ]
    ahead, behind = np.reshape([run.values["F_min"] for run in runs[1:]], (2, -1))
    failures = tuple(why for run in runs for why in run.failures.values())
    doubts = tuple(doubt for run in runs for doubt in run.doubts)
    status = "failed" if failures else "doubtful" if doubts else "ok"
    differences = (ahead - behind) / (2 * steps.diagonal())
    return Slopes(differences, runs[0].gradients["F_min"][0], status, failures + doubts, len(runs))


def differences(cache: StudyCache) -> Finding:
    tolerances = cache.scale.tolerances["goal"][:-1]  # the tightest would cost more than all the others
    plain, corrected = (
        list(
            cache.get(
                {each: partial(_slopes, adaptive_mesh("goal", each, corrected=fix)) for each in tolerances}
            ).values()
        )
        for fix in (False, True)
    )
    reference = cache.one(partial(_slopes, cache.scale.reference))

    def paint(figure: Figure) -> None:
        for i, (ax, name) in enumerate(zip(panels(figure, 2), _POINT, strict=True)):
            series(ax, tolerances, [each.differences[i] for each in plain], "central difference", markersize=8)
            series(ax, tolerances, [each.gradient[i] for each in plain], "gradient on the held mesh")
            series(ax, tolerances, [each.gradient[i] for each in corrected], "the same, corrected")
            guide(ax, y=reference.differences[i], name="reference")
            ax.set_xlim(left=0)
            finish(ax, "tolerance (µN)", f"∂F_min/∂{name} ({_UNITS[name]})")

    gap = abs(reference.gradient / reference.differences - 1).max()
    return Finding(paint, WIDE, {"relative gap between gradient and difference on the reference mesh": gap})
