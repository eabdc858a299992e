"""The table of reliability methods. To add one, write its file and give it a line here.

Nothing else reads a method's name: other code asks its line what it can do.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module

from reliability.limit_state import LimitState
from reliability.local.amv_plus import AMV2_PLUS, AMV_PLUS
from reliability.local.form import FORM
from reliability.local.mean_value import advanced_mean_value, mean_value
from reliability.local.search import SearchMethod
from reliability.local.sweep import analyze_by_search
from reliability.local.tana import TANA
from reliability.options import MethodOptions
from reliability.results import Result
from reliability.targets import Targets

Analyzer = Callable[[LimitState, Targets, MethodOptions], Result]


@dataclass(frozen=True)
class Method:
    """What a method is made of, and what it can do."""

    run: Analyzer
    search: SearchMethod | None = None  # how it converges on a most probable point, if it does
    taylor_order: int = 0  # of the series whose moments go with a local method; 0 for any other
    sample_moments: bool = False  # its result has the moments of its own sample
    samples: bool = False  # it heeds the key `samples`
    discrete: bool = False  # it takes discrete inputs
    checks_itself: bool = False  # it confirms its answer independently, and heeds a target's precision and hints

    @property
    def local(self) -> bool:
        """Whether it works from derivatives at a few points, and so gives no interval."""
        return self.taylor_order > 0


def _searching(search: SearchMethod, taylor_order: int = 1) -> Method:
    return Method(partial(analyze_by_search, search), search, taylor_order)


def _deferred(module: str, function: str) -> Analyzer:
    """A method that needs SciPy is imported when it runs, which keeps the start of every other run short."""
    return lambda *arguments: getattr(import_module(f"reliability.{module}"), function)(*arguments)


METHODS = {
    "auto": Method(_deferred("auto", "auto"), samples=True, discrete=True, checks_itself=True),
    "mv": Method(partial(mean_value, 1), taylor_order=1),
    "mv2": Method(partial(mean_value, 2), taylor_order=2),
    "amv": Method(partial(advanced_mean_value, 1), taylor_order=1),
    "amv2": Method(partial(advanced_mean_value, 2), taylor_order=2),
    "amv+": _searching(AMV_PLUS),
    "amv2+": _searching(AMV2_PLUS, taylor_order=2),
    "tana": _searching(TANA),
    "form": _searching(FORM),
    "monte-carlo": Method(
        _deferred("sampling.direct", "monte_carlo"), sample_moments=True, samples=True, discrete=True
    ),
    "lhs": Method(_deferred("sampling.direct", "latin_hypercube"), sample_moments=True, samples=True, discrete=True),
    "importance": Method(_deferred("sampling.importance", "importance_sampling"), samples=True, discrete=True),
    "subset": Method(_deferred("sampling.subset", "subset_simulation"), samples=True, discrete=True),
    "egra": Method(_deferred("surrogate.egra", "egra"), discrete=True),
}
