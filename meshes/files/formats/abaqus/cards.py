"""The syntax of a deck: keywords, their parameters and their data lines."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from meshes.files.raw import decode, read_companion, refusal

_DEEPEST_INCLUDE = 8
_SHORTEST_KEYWORD = 4  # letters
_FLAGS = re.compile(r"gen(?:erate)?|internal|unsorted", re.IGNORECASE)  # parameters without a value
_INPUT = re.compile(r'\*\s*(?:incl\w*|node|elem\w*|nset|elset)\s*,(?:.*,)?\s*inp\w*\s*=\s*"?([^",]+)', re.IGNORECASE)


@dataclass
class Card:
    """A keyword and its parameters' names, in lower case and without blanks, and the fields of the lines below it."""

    keyword: str
    parameters: dict[str, str]
    line: int
    rows: list[list[str]] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]

    def get(self, name: str) -> str | None:
        """The value of a parameter, which the deck may abbreviate."""
        return next((value for key, value in self.parameters.items() if name.startswith(key)), None)

    def need(self, name: str) -> str:
        if not (value := self.get(name)):
            raise ValueError(f"it lacks the parameter {name}")
        return value

    def allow(self, *names: str) -> None:
        for key in self.parameters:
            if (count := sum(name.startswith(key) for name in names)) != 1:
                raise ValueError(f"the parameter '{key[:40]}' is {'ambiguous' if count else 'not known here'}")


def read_cards(data: bytes, folder: Path, keywords: Collection[str]) -> list[Card]:
    """All cards. An abbreviation of one of the `keywords` is written out."""
    cards, continued = [Card("heading", {}, 0)], False
    for count, line in _lines(data, folder):
        fields = [
            word.strip().strip('"') for word in re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)' if '"' in line else ",", line)
        ]
        if line.startswith("*"):
            keyword = _squeezed(fields.pop(0)[1:])
            meant = [known for known in keywords if known.startswith(keyword) and len(keyword) >= _SHORTEST_KEYWORD]
            if keyword.startswith("incl"):  # the lines of that file go on under the card before
                continued = False
                continue
            cards.append(Card(meant[0] if len(meant) == 1 else keyword, {}, count))
        elif not (continued and ("=" in line or _FLAGS.fullmatch(fields[0]))):
            cards[-1].rows.append(fields)
            continued = False
            continue
        for key, _, value in (word.partition("=") for word in fields if word):
            cards[-1].parameters[_squeezed(key)] = value.strip().strip('"')
        continued = line.endswith(",")
    return cards


def number(word: str) -> float:
    return float(word.lower().replace("d", "e") or 0)  # Fortran writes 1.0D-6, and a blank field is zero


def _squeezed(word: str) -> str:
    return "".join(word.lower().split())


def _lines(data: bytes, folder: Path, depth: int = 0) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments, and with the files that they include in their place."""
    for count, line in enumerate(map(str.strip, decode(data).split("\n")), start=1):
        if not line or line.startswith("**"):
            continue
        yield count, line
        if included := _INPUT.match(line):
            if depth == _DEEPEST_INCLUDE:
                raise refusal(f"includes {included[1]} over and over. Remove the *Include that leads back to it.")
            yield from _lines(read_companion(folder / included[1].strip().replace("\\", "/")), folder, depth + 1)
