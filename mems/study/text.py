"""TOML as people really save it: any common encoding and line end, and a word processor's quotes and spaces."""

import re
import tomllib
from pathlib import Path
from typing import Any

from reliability.errors import InputError
from reliability.text import decode

MAX_BYTES = 2_000_000

# Proper strings and comments match first and are kept, so only what TOML would refuse is ever changed.
_TYPOGRAPHY = re.compile(
    r"""(?P<kept>"{3}(?s:\\.|[^\\])*?"{3}|'{3}(?s:.)*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|\#[^\n]*)"""
    r"""|[“”„](?P<double>[^“”"\n]{0,2000})[“”"]|[‘’](?P<single>[^‘’'\n]{0,2000})[‘’']"""
    r"|(?P<fence>(?m:^```\w*[ \t]*$))"
    r"|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000\ufeff\x0c\x1a])|(?P<minus>[−–])"
    r"|(?<=[=\s])(?P<truth>True|TRUE|False|FALSE)(?=[ \t]*(?:[,}\#\n]|\Z))"
)

# What a line that does not parse most likely holds, and the fix.
_SLIPS = (
    (r"=\s*[-+]?\d+,\d", "Write a decimal point, not a comma, and no separator between thousands."),
    (r"[=,\[]\s*[-+]?(\.\d|\d+\.(?!\d))", "A number needs a digit on both sides of its point, as in 0.5 and 5.0."),
    (r'"[^"]*\\', "In a path, write / for \\, or put it in single quotes."),
    (r"^[^=\"']*[^\x00-\x7f][^=]*=", "Put a name with letters outside A to Z in double quotes."),
    (r"=\s*(?!true|false|inf|nan)[A-Za-z_]", "Put words and formulas in double quotes."),
    (r"\{[^}]*$", "A { } table has to close on the line where it opens."),
    (r"^[^=\[]*:", "Write key = value."),
)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError("", f"cannot be read: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError("", f"is larger than {MAX_BYTES // 10**6} MB, the limit for a study file. Is it one?")
    return parse(decode(content, "A study is TOML text: `mems examples beam-cdf` prints one.", "study"))


def parse(text: str) -> dict[str, Any]:
    text = _TYPOGRAPHY.sub(_as_typed, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _located(str(error), text.split("\n")) from None
    except (RecursionError, ValueError):
        raise InputError("", "holds a number too long, or brackets nested too deep, to be read.") from None


def _as_typed(match: re.Match[str]) -> str:
    """What was meant by a piece of typography."""
    group = match.lastgroup or "kept"
    text = match[group]
    meant = {"double": f'"{text}"', "single": f"'{text}'", "space": " ", "minus": "-", "truth": text.lower()}
    return "" if group == "fence" else meant.get(group, text)


def _located(complaint: str, lines: list[str]) -> InputError:
    """The parser's complaint, with the line itself and a likely fix."""
    place = re.search(r" \(at line (\d+), column \d+\)$", complaint)
    number = int(place[1]) if place else max((i for i, line in enumerate(lines, 1) if line.strip()), default=1)
    line = lines[number - 1].strip()[:120]
    if re.match("Cannot (overwrite|declare|redefine|mutate)|Duplicate", complaint):
        fix = "This key or table is given twice: keep one."
    else:
        fixes = (fix for pattern, fix in _SLIPS if re.search(pattern, line))
        fix = next(fixes, f"{complaint[: place.start()] if place else complaint}.")
    return InputError(f"line {number}", f"`{line}` is not valid TOML. {fix}")
