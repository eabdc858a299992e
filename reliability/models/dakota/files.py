"""Writing Dakota's files in a chosen format, and reading them in whichever they have."""

import re

from reliability.models.dakota import json_format, text_format
from reliability.models.dakota.contents import Parameters, Results
from reliability.text import wide_encoding

PARAMETERS_FORMATS = ("standard", "aprepro", "json")
RESULTS_FORMATS = ("standard", "json")

_JSON_START = re.compile(r'\s*(\[\s*)?\{\s*["}]')  # an APREPRO row starts with a brace too, but has no quotes


def parameters_text(parameters: Parameters, format: str = "standard") -> str:
    """A parameters file in one of the `PARAMETERS_FORMATS`."""
    if format == "json":
        return json_format.parameters_text(parameters)
    return text_format.parameters_text(parameters, aprepro=format == "aprepro")


def results_text(results: Results | None, format: str = "standard") -> str:
    """A results file in one of the `RESULTS_FORMATS`. None reports a failure."""
    write = json_format.results_text if format == "json" else text_format.results_text
    return write(results)


def read_parameters(content: bytes) -> Parameters:
    """The contents of a parameters file. Raises `FormatError`."""
    read = json_format.read_parameters if is_json(content) else text_format.read_parameters
    return read(_decoded(content))


def read_results(content: bytes, asked: Parameters) -> Results | None:
    """The values and gradients that were `asked` for, or None if the file reports a failure. Raises `FormatError`."""
    read = json_format.read_results if is_json(content) else text_format.read_results
    return read(_decoded(content), asked)


def is_json(content: bytes) -> bool:
    return _JSON_START.match(_decoded(content)) is not None


def _decoded(content: bytes) -> str:
    """The text of a file as Windows tools may write it: with a byte-order mark, in UTF-16 or in a code page."""
    try:
        text = content.decode(wide_encoding(content) or "utf-8-sig")
    except UnicodeError:
        text = content.decode("latin-1")
    return text.rstrip("\x1a").replace("−", "-")
