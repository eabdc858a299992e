"""Which tracker follows a term, given the study's method and strategy."""

from rbdo.options import Options
from rbdo.space import Space
from rbdo.statistics.direct import Differenced, Measured, Nominal, moment_method
from rbdo.statistics.moments import Cubature
from rbdo.statistics.points import Points
from rbdo.statistics.rays import Rays
from rbdo.statistics.terms import Term, Tracker
from reliability.events import system_of
from reliability.settings import LOCAL_METHODS, Settings

MEAN_VALUE_METHODS = ("mv", "mv2", "amv", "amv2")
STEERING = Settings(method="form")  # sampled values have no gradients, so a search steers and the samples correct it


def tracker_for(term: Term, space: Space, settings: Settings, options: Options) -> Tracker:
    local = settings.method in LOCAL_METHODS
    if options.strategy == "surface":
        return Measured(term, settings)
    if term.kind == "nominal" or (term.kind == "mean" and local and moment_method(settings) == "mv"):
        return Nominal(term)
    if term.kind in ("mean", "std"):
        return Differenced(term, settings) if local else Cubature(term)
    if settings.method in MEAN_VALUE_METHODS:
        return Differenced(term, settings)
    if local:
        return Points(term, settings)
    # The sides of an intersection may run along the rays, which then do not feel them move.
    is_union = all(len(cut) == 1 for cut in system_of(term.formula).cut_sets)
    if term.kind == "quantile" and term.at >= 1 and len(space.random) <= 2 and is_union:
        return Rays(term, len(space.random), space.evaluator.model.traits.arrays)
    return Points(term, STEERING)
