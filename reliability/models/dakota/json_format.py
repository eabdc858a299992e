"""Dakota's JSON format of the two files."""

import json
import math
from collections.abc import Sequence
from typing import Any

from reliability.models.dakota.contents import (
    EVERYTHING,
    GRADIENT,
    VALUE,
    FormatError,
    Parameters,
    Results,
    parse_number,
)


def parameters_text(parameters: Parameters) -> str:
    names = list(parameters.variables)
    content = {
        "analysis_components": [],
        "derivative_variables": [names.index(name) + 1 for name in parameters.derivatives],
        "eval_id": str(parameters.number),
        "metadata": [],
        "responses": [{"active_set": request, "label": name} for name, request in parameters.requests.items()],
        "variables": [{"label": name, "value": x} for name, x in parameters.variables.items()],
    }
    return json.dumps(content, indent=4) + "\n"


def read_parameters(text: str) -> Parameters:
    content = _object(text)
    if content.get("metadata"):
        raise FormatError("asks for metadata, which a model does not have")
    variables, requests = _labelled(content, "variables", "value"), _labelled(content, "responses", "active_set")
    for name, x in variables.items():
        if not (isinstance(x, float) and math.isfinite(x)):
            raise FormatError(f"has {x!r:.40} for {name}, where a finite number should be")
    for name, request in requests.items():
        if request not in range(EVERYTHING + 1):
            raise FormatError(f"has the active_set {request!r:.40} for {name}, where 0 to {EVERYTHING} should be")
    places, names = content.get("derivative_variables", []), list(variables)
    known = isinstance(places, list) and all(place in range(1, len(names) + 1) for place in places)
    if not known or len(set(places)) < len(places):
        raise FormatError(f"has derivative_variables that are not distinct numbers from 1 to {len(names)}")
    derivatives = [names[int(place) - 1] for place in places]
    return Parameters(variables, {name: int(request) for name, request in requests.items()}, derivatives)


def results_text(results: Results | None) -> str:
    if results is None:
        return '{"fail": true}\n'

    def plain(part: Any) -> Any:
        """JSON has no infinity, and Dakota reads it from a string."""
        return [plain(x) for x in part] if isinstance(part, Sequence) else part if math.isfinite(part) else str(part)

    parts = {"functions": results.values, "gradients": results.gradients, "hessians": results.hessians}
    return json.dumps({key: {name: plain(x) for name, x in part.items()} for key, part in parts.items()}) + "\n"


def read_results(text: str, asked: Parameters) -> Results | None:
    content = _object(text)
    if content.get("fail") and str(content["fail"]).lower() != "false":
        return None

    def entry(key: str, name: str) -> Any:
        if not isinstance(part := content.get(key), dict) or name not in part:
            raise FormatError(f"has no '{name}' among its \"{key}\"")
        return part[name]

    gradients = {}
    for name in asked.wanting(GRADIENT):
        if not isinstance(vector := entry("gradients", name), list):
            raise FormatError(f"has no list for the gradient of '{name}'")
        gradients[name] = asked.gradient_from([_number(x) for x in vector])
    return Results({name: _number(entry("functions", name)) for name in asked.wanting(VALUE)}, gradients)


def _object(text: str) -> dict[str, Any]:
    """The file's one object, with every number as a float."""
    try:
        content = json.loads(text, parse_int=float, object_pairs_hook=_distinct)
    except (json.JSONDecodeError, RecursionError) as error:
        raise FormatError(f"is not valid JSON ({error})") from None
    if not isinstance(content, dict):
        raise FormatError("holds a list of evaluations, as Dakota's `batch` keyword makes it")
    return content


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content: dict[str, Any] = {}
    for name, value in pairs:
        if name in content:
            raise FormatError(f"gives {name} twice")
        content[name] = value
    return content


def _labelled(content: dict[str, Any], key: str, field: str) -> dict[str, Any]:
    try:
        return _distinct([(str(item["label"]), item[field]) for item in content[key]])
    except (KeyError, TypeError):
        raise FormatError(f'lacks the list "{key}", with a "label" and a "{field}" in each item') from None


def _number(item: Any) -> float:
    x = parse_number(item.strip()) if isinstance(item, str) else item
    if not isinstance(x, float):
        raise FormatError(f"has {json.dumps(item):.40} where a number should be")
    return x
