"""The best design for each of several values of one constant, such as the reliability that is asked for."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from numbers import Real

from rbdo.problem import Variable
from rbdo.results import DesignResult, TradeOff, TradeOffRow
from reliability.errors import InputError, suggestion
from reliability.results import worst

MOST_DESIGNS = 200  # each is a whole search, and a plot needs far fewer


def varied_constant(over: Mapping[str, Iterable[float]], constants: Iterable[str]) -> tuple[str, list[float]]:
    """The name and the values in `over`, or `InputError`."""
    if not isinstance(over, Mapping) or len(over) != 1:
        raise InputError("over", "needs one constant with its values, as in over = { target = [2, 3, 4] }.")
    ((name, given),), known = over.items(), list(constants)
    if name not in known:
        hint = suggestion(name, known) if known else ""
        raise InputError(
            "over", f"'{name}' is not a constant. Give it a number among the constants first. {hint}".strip()
        )
    values = list(given) if isinstance(given, Iterable) else []
    if not 0 < len(values) <= MOST_DESIGNS or not all(isinstance(x, Real) and math.isfinite(x) for x in values):
        raise InputError("over", f"'{name}' needs a list of 1 to {MOST_DESIGNS} finite numbers.")
    return name, [float(x) for x in values]


def trade_off(
    name: str,
    values: Iterable[float],
    variables: Mapping[str, Variable],
    design_for: Callable[[dict[str, float], Mapping[str, Variable]], DesignResult],
) -> TradeOff:
    """`design_for(constants, variables)` finds one design. Each starts from the last that was feasible."""
    rows: list[TradeOffRow] = []
    for value in values:
        try:
            found = design_for({name: value}, variables)
        except InputError as error:
            raise InputError(error.key, f"at {name} = {value:g}, {error.problem}") from None
        rows.append(TradeOffRow(**vars(found), inputs={name: value}))
        if found.feasible:
            variables = {key: replace(variable, start=found.design[key]) for key, variable in variables.items()}
    warnings = [
        f"At {name} = {', '.join(f'{row.inputs[name]:g}' for row in rows if warning in row.warnings)}: {warning}"
        for warning in dict.fromkeys(warning for row in rows for warning in row.warnings)
    ]
    counts = sum(row.evaluations for row in rows), sum(row.check_evaluations for row in rows)
    return TradeOff(worst(row.status for row in rows), tuple(warnings), tuple(rows), *counts)
