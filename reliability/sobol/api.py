"""The way into a sensitivity analysis."""

from collections.abc import Callable, Mapping
from typing import Any

from reliability.analysis import limit_state_of
from reliability.correlation import Correlations
from reliability.model import Model
from reliability.options import MethodOptions
from reliability.sobol.result import SensitivityResult


def sensitivity(
    model: Model | Callable[..., Any] | str,
    inputs: Mapping[str, object],
    *,
    response: str | None = None,
    budget: int | None = None,
    seed: int = 0,
    on_failure: str = "fail",
    correlations: Correlations = (),
) -> SensitivityResult:
    """The `first` and `total` Sobol indices of each random input, with their 95% `intervals`.

    Args:
        model: a function of the inputs by name, the text of a formula, or a `Model` such as `mems.Leg()`.
        inputs: for each input a distribution, a number, or the text of a formula of other inputs.
        response: which one, of a model with several; or a formula of them.
        budget: the most runs of the model. By default 400, or ten million of a formula.
        seed: of the random numbers.
        on_failure: "stop" ends the analysis at a failed run. Otherwise it is left out, and the result says so.
        correlations: refused, with the reason, unless all are zero.

    Raises:
        reliability.InputError: for bad input. Trouble on the way shows in the result's `status` and `warnings`.
    """
    from reliability.sobol.analysis import analyze_sensitivity  # with scipy.stats, which is slow to import

    options = MethodOptions(budget=budget, seed=seed, on_failure=on_failure)
    return analyze_sensitivity(limit_state_of(model, inputs, response, correlations, options.on_failure), options)
