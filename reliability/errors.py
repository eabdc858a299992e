"""The one error that bad input raises, and the suggestions that go into its message."""

import difflib
from collections.abc import Collection, Iterable


class InputError(ValueError):
    """Input that cannot be used. `problem` gives the cause and the fix; `key` names the setting or input at fault."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a misspelt one, or else lists them."""
    names = list(dict.fromkeys(known))
    by_lower_case = {name.lower(): name for name in names}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def choose(key: str, word: object, known: Collection[str]) -> str:
    """The known word that was meant, whatever its letter case or its separator."""
    plain = str(word).strip().lower().replace("_", "-").replace(" ", "-").replace("²", "2")
    if plain not in known:
        raise InputError(key, f"'{word}' is not known. {suggestion(plain, known)}")
    return plain
