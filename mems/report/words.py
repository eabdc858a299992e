"""The answer of a study in one sentence, with the error of the method and the error of the mesh."""

from typing import Any

from mems.result import Result

_MOST_NAMED = 4  # design variables that fit into a sentence


def answer(result: Result) -> str:
    """What a designer would tell a colleague. It reads only what result.json holds."""
    sentences = {
        "curve": _curve,
        "convergence": _convergence,
        "sweep": _sweep,
        "reliability": _reliability,
        "design": _design,
    }
    return sentences[result.kind](result) or "There is no answer: the warnings say why."


def event(result: Result, level: str) -> str:
    """The event whose probability a reliability study is about, such as `F_min ≤ -5 µN`."""
    return f"{response_name(result)} {'>' if result.study.analysis.tail == 'ccdf' else '≤'} {level}"


def response_name(result: Result) -> str:
    return str(result.study.analysis.get("response") or "response")


def _amount(result: Result, name: str, value: float, form: str = ".4g") -> str:
    return f"{value:{form}} {result.units.get(name, '')}".rstrip().replace(" °", "°")


def _correction(result: Result) -> str:
    corrected = result.study["model"].get("verification") in ("corrected", "controlled-corrected")
    return ", already corrected for" if corrected else ""


def _curve(result: Result) -> str | None:
    names = [name for name in ("F_max", "F_min") if result.responses.get(name) is not None]
    if not names:
        return None
    forces = " and ".join(f"{name} = {_amount(result, name, result.responses[name])}" for name in names)
    errors = [_amount(result, name, error, "+.2g") for name in names if (error := result.errors.get(name)) is not None]
    mesh = f"{' and '.join(errors)}{_correction(result)}" if errors else "not estimated"
    return f"The device is {'' if result.bistable else 'not '}bistable, with {forces} (mesh error {mesh})."


def _convergence(result: Result) -> str | None:
    solved = [row for row in result.rows if row.responses.get("F_min") is not None]
    if not solved:
        return None
    finest = max(solved, key=lambda row: row.nodes)
    found = f"On {finest.elements:,} elements F_min = {_amount(result, 'F_min', finest.responses.F_min, '.6g')}"
    limit, rate = result.extrapolated.get("F_min"), result.rates.get("F_min")
    if limit is None:
        return f"{found}; these meshes give no extrapolated value."
    order = "" if rate is None else f" at order {rate:.2f} in h"
    if (left := finest.true_errors.get("F_min")) is not None:
        error = _amount(result, "F_min", left, "+.2g")
    elif (estimate := finest.errors.get("F_min")) is not None:  # the limit was taken from this very mesh
        error = _amount(result, "F_min", estimate, "+.2g") + _correction(result)
    else:
        error = "not estimated"
    return f"{found}; it converges{order} to {_amount(result, 'F_min', limit, '.6g')} (mesh error {error})."


def _sweep(result: Result) -> str | None:
    names = list(result.rows[0].responses)
    name = "F_min" if "F_min" in names else names[0]
    values = [row.responses[name] for row in result.rows if row.responses[name] is not None]
    if not values:
        return None
    span = f"{name} runs from {min(values):.4g} to {_amount(result, name, max(values))}"
    errors = [abs(error) for row in result.rows if (error := (row.errors or {}).get(name)) is not None]
    mesh = f" (mesh error up to {_amount(result, name, max(errors), '.2g')}{_correction(result)})" if errors else ""
    return f"Over {len(values):,} points {span}{mesh}."


def _reliability(result: Result) -> str | None:
    found = [level for level in result.levels if level.probability is not None and level.level is not None]
    if not found:
        return None
    found.sort(key=lambda level: level.level)
    ends = _statement(result, found[0])
    if len(found) > 1:
        ends = f"Over {len(found)} levels, {ends} and {_statement(result, found[-1])}"
    return f"{ends} ({'; '.join(_level_errors(result, found))})."


def _statement(result: Result, level: Any) -> str:
    threshold = _amount(result, response_name(result), level.level, ".5g")
    if level.probability == 0 and level.interval and level.interval[1]:
        return f"P({event(result, threshold)}) < {level.interval[1]:.2g}"
    # Four digits would round a probability near one to certainty.
    near_one = 0 < 1 - level.probability < 1e-4
    probability = f"1 − {1 - level.probability:.3g}" if near_one else f"{level.probability:.4g}"
    return f"P({event(result, threshold)}) = {probability}"


def _level_errors(result: Result, levels: list[Any]) -> list[str]:
    """Both errors belong to whichever of the level and the probability was computed."""
    analysis = result.study["analysis"]
    name = "" if analysis.get("levels") else response_name(result)
    intervals = [level.interval for level in levels if level.interval and None not in level.interval]
    meshes = [level.discretization_error for level in levels if level.discretization_error is not None]
    of = " of the level" if name else ""
    if not intervals:
        parts = [f"{analysis['method']} does not estimate its own error"]
    elif len(levels) == 1:
        parts = [f"95% interval{of} {intervals[0][0]:.4g} to {_amount(result, name, intervals[0][1])}"]
    else:
        widest = max(high - low for low, high in intervals)
        parts = [f"95% intervals{of} up to {_amount(result, name, widest, '.2g')} wide"]
    if meshes:
        size = _amount(result, name, max(meshes, key=abs), "+.2g")
        parts.append(f"mesh error {'up to ' if len(levels) > 1 else ''}{size}{_correction(result)}")
    return parts


def _design(result: Result) -> str | None:
    if result.objective is None:
        return None
    analysis = result.study["analysis"]
    objective = analysis.get("minimize") or analysis["maximize"]
    named = ", ".join(f"{name} = {_amount(result, name, value)}" for name, value in result.design.items())
    where = f" at {named}" if len(result.design) <= _MOST_NAMED and list(result.design) != [objective] else ""
    found = f"{objective} = {_amount(result, objective, result.objective, '.5g')}{where}"
    if broken := [constraint.expression for constraint in result.constraints if not constraint.satisfied]:
        return f"No design was found that meets {' and '.join(broken)}; the nearest has {found}."
    checked = [constraint for constraint in result.constraints if constraint.checked is not None]
    binding = [constraint for constraint in checked if constraint.get("active")] or checked
    checks = [f"{each.checked:.4g} for {each.expression}" for each in binding[:2]]
    if result.objective_checked is not None:
        checks.insert(0, f"{result.objective_checked:.5g} for the objective")
    errors = [f"an independent check gives {' and '.join(checks)}"] if checks else []
    if (error := result.data.get("objective_error")) is not None:
        errors.append(f"mesh error {_amount(result, objective, error, '+.2g')}{_correction(result)}")
    return f"The best design found has {found}{' (' + '; '.join(errors) + ')' if errors else ''}."
