"""Dakota's standard format of the two files, and the APREPRO format of the parameters file."""

import math
import re
from collections.abc import Iterator, Sequence

from reliability.models.dakota.contents import (
    EVERYTHING,
    GRADIENT,
    VALUE,
    FormatError,
    Parameters,
    Results,
    parse_number,
)

_LARGEST_COUNT = 1_000_000  # of variables or responses; a larger one is a damaged file
_WORD = re.compile(r"[A-Za-z_][^\s\[\]]*\[\w+\]|[\[\]]|[^\s\[\]]+")
_APREPRO_TAGS = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


def parameters_text(parameters: Parameters, *, aprepro: bool = False) -> str:
    def tag(name: str) -> str:
        return _APREPRO_TAGS[name] if aprepro else name

    names = list(parameters.variables)
    rows: list[tuple[object, str]] = [(len(names), tag("variables"))]
    rows += [(f"{x:.16e}", name) for name, x in parameters.variables.items()]
    rows += [(len(parameters.requests), tag("functions"))]
    rows += [(request, f"ASV_{i}:{name}") for i, (name, request) in enumerate(parameters.requests.items(), 1)]
    rows += [(len(parameters.derivatives), tag("derivative_variables"))]
    rows += [(names.index(name) + 1, f"DVV_{i}:{name}") for i, name in enumerate(parameters.derivatives, 1)]
    rows += [(0, tag("analysis_components")), (parameters.number, tag("eval_id")), (0, tag("metadata"))]
    line = " " * 20 + "{{ {1:<15} = {0:>22} }}\n" if aprepro else "{0:>43} {1}\n"
    return "".join(line.format(*row) for row in rows)


def read_parameters(content: str) -> Parameters:
    """Read the standard or the APREPRO form. The rows after the derivative variables may be missing."""
    rows = _rows(content)
    variables: dict[str, float] = {}
    for line, text, name in _section(rows, "variables"):
        x = parse_number(text)
        if x is None or not math.isfinite(x):
            raise FormatError(f"has '{text[:40]}' for {name} on line {line}, where a finite number should be")
        if name in variables:
            raise FormatError(f"gives {name} twice")
        variables[name] = x
    functions = _section(rows, "functions")
    requests = {tag.partition(":")[2] or tag: _whole(line, text, most=EVERYTHING) for line, text, tag in functions}
    if len(requests) < len(functions):
        raise FormatError("names a response twice")
    derivatives = []
    for line, text, tag in _section(rows, "derivative_variables"):
        name = tag.partition(":")[2] or dict(enumerate(variables, 1)).get(_whole(line, text), text)
        if name not in variables or name in derivatives:
            raise FormatError(f"has the derivative variable '{name}' on line {line}, which is unknown or repeated")
        derivatives.append(name)
    for line, text, tag in rows:
        if _is_tag(tag, "variables"):
            raise FormatError(f"starts a second evaluation on line {line}, as Dakota's `batch` keyword makes it")
        if _is_tag(tag, "metadata") and _whole(line, text):
            raise FormatError("asks for metadata, which a model does not have")
    return Parameters(variables, requests, derivatives)


def results_text(results: Results | None) -> str:
    if results is None:
        return "fail\n"

    def row(numbers: Sequence[float]) -> str:
        return " ".join(f"{x:.16e}" for x in numbers)

    lines = [f"{x:.16e} {name}" for name, x in results.values.items()]
    lines += [f"[ {row(gradient)} ]" for gradient in results.gradients.values()]
    lines += ["[[ " + "\n   ".join(map(row, hessian)) + " ]]" for hessian in results.hessians.values()]
    return "".join(f"{line}\n" for line in lines)


def read_results(text: str, asked: Parameters) -> Results | None:
    """The values and gradients that were asked for, or None if the file reports a failure."""
    words = _WORD.findall(text)
    if words and words[0].lower().startswith("fail"):
        return None
    first_bracket = words.index("[") if "[" in words else len(words)
    names = asked.wanting(VALUE)
    values = _values(words[:first_bracket], names)
    wanted = asked.wanting(GRADIENT)
    if not wanted:
        return Results(values)
    vectors = _vectors(words[first_bracket:])
    # Many drivers pay no heed to the request, and always write the gradients of all responses by all variables.
    owners = list(values) if len(vectors) == len(values) else [name for name in values if name in wanted]
    if len(vectors) != len(owners):
        raise FormatError(f"holds {len(vectors)} gradients in [ ], not {len(wanted)}")
    if list(values) != names and len(vectors) > 1:
        raise FormatError("lists the responses in another order than the study, which leaves its gradients ambiguous")
    gradients = dict(zip(owners, map(asked.gradient_from, vectors), strict=True))
    return Results(values, {name: gradients[name] for name in wanted})


def _values(words: Sequence[str], names: Sequence[str]) -> dict[str, float]:
    """Numbers, each with an optional label. They go by position, unless the labels are the responses' names."""
    numbers: list[float] = []
    labels: dict[int, str] = {}
    for word in words:
        place = len(numbers) - 1
        may_be_label = place >= 0 and place not in labels
        if may_be_label and word in names:
            labels[place] = word
        elif (x := parse_number(word)) is not None:
            numbers.append(x)
        elif may_be_label and not re.match(r"[-+.,]?[0-9]|\*|(?i:fail(ed|ure)?)$", word):
            labels[place] = word
        else:
            raise FormatError(f"has '{word[:40]}' where a number should be")
    if len(numbers) != len(names):
        raise FormatError(f"holds {len(numbers)} values, not {len(names)} ({', '.join(names)})")
    if sorted(labels.values()) == sorted(names):
        return dict(zip(labels.values(), numbers, strict=True))
    for place, label in labels.items():
        if label in names and label != names[place]:
            raise FormatError(f"has the label '{label}' in the place of '{names[place]}'")
    return dict(zip(names, numbers, strict=True))


def _vectors(words: Sequence[str]) -> list[list[float]]:
    """What stands in [ ], up to the first Hessian."""
    vectors: list[list[float]] = []
    inside = False
    for word in words:
        if word == "[":
            if inside and not vectors[-1]:
                return vectors[:-1]
            vectors.append([])
            inside = True
        elif word == "]":
            inside = False
        elif inside and word != ",":
            if (x := parse_number(word.removesuffix(","))) is None:
                raise FormatError(f"has '{word[:40]}' in a gradient, where a number should be")
            vectors[-1].append(x)
    if inside:
        raise FormatError("ends inside a gradient")
    return vectors


TaggedValue = tuple[int, str, str]  # line, value, tag


def _rows(text: str) -> Iterator[TaggedValue]:
    for line, row in enumerate(map(str.strip, text.splitlines()), 1):
        if row.startswith("{") and row.endswith("}") and "=" in row:
            tag, _, value = row[1:-1].partition("=")
            yield line, value.strip(), tag.strip()
        elif len(words := row.rsplit(maxsplit=1)) == 2:
            yield line, words[0], words[1]
        elif row:
            raise FormatError(f"has '{row[:40]}' on line {line}, where a value and its name should be")


def _is_tag(tag: str, name: str) -> bool:
    return tag.lower() in (name, _APREPRO_TAGS[name].lower())


def _section(rows: Iterator[TaggedValue], name: str) -> list[TaggedValue]:
    """A count with its tag, and then that many rows."""
    head = next(rows, None)
    if head is None or not _is_tag(head[2], name):
        raise FormatError(f"lacks the count of {name}" + (f" on line {head[0]}" if head else ""))
    count = _whole(head[0], head[1])
    section = [row for _, row in zip(range(count), rows, strict=False)]
    if len(section) < count:
        raise FormatError(f"ends before all of its {count} {name}")
    return section


def _whole(line: int, text: str, most: int = _LARGEST_COUNT) -> int:
    if not re.fullmatch(r"[0-9]{1,7}", text) or int(text) > most:
        raise FormatError(f"has '{text[:40]}' on line {line}, where a whole number up to {most:,} should be")
    return int(text)
