"""Text to tree, by precedence climbing. The grammar is Python's for arithmetic, with `^` for `**`."""

import itertools
import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple, NoReturn

from reliability.errors import InputError, suggestion
from reliability.models.language.calculus import FUNCTIONS, evaluate
from reliability.models.language.tree import BINDING, COMPARISONS, Call, Name, Node, Number

MAX_LENGTH = 20_000  # characters
MAX_DEPTH = 100  # brackets, calls and operators inside one another

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)
_WORDS = ("and", "or", "not", "if", "else")
# What a word processor or a paper's PDF makes of the operators.
_SPELLINGS = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!="}
_INFIX = {sign: level for sign, level in BINDING.items() if sign not in ("neg", "not")} | {"-": BINDING["+"]}
_ARITHMETIC = "Formulas are arithmetic only: numbers, names, + - * / **, comparisons and functions such as sqrt(x)."
_FIXES = {
    "=": "Write == to compare, and leave out a leading 'name ='.",
    ",": "Write decimals with a point; a comma only separates the arguments of a function.",
    "&": "Write 'and'.",
    "|": "Write 'or', or abs(x).",
    ")": "Check the brackets.",
}


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


class _Part(NamedTuple):
    """A parsed piece, measured as it is built so that a formula past the limits is refused before any work."""

    node: Node
    depth: int = 0
    size: int = 1


def parse(text: str, key: str = "formula", functions: Collection[str] = ()) -> Node:
    """The tree of `text`, with its constant parts worked out. `functions` may be called besides the usual ones."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            key, f"the formula has {len(text):,} characters, and the limit on its length is {MAX_LENGTH:,}. Split it."
        )
    return _Parser(text, key, functions).formula()


def _tokens(text: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(text):
        kind = "sign" if found[0] in _WORDS else str(found.lastgroup)
        yield _Token(kind, _SPELLINGS.get(found[0], found[0]), found.start() + 1)
    yield _Token("end", "", len(text) + 1)


class _Parser:
    def __init__(self, text: str, key: str, functions: Collection[str]) -> None:
        self.key = key
        self.functions = functions
        self.tokens = _tokens(text)
        self.next = next(self.tokens)
        self.nesting = 0

    def formula(self) -> Node:
        if self.next.kind == "end":
            raise InputError(self.key, 'the formula is empty. Write one such as "R - S".')
        part = self.expression(0)
        if self.next.kind != "end":
            self.unexpected("an operator")
        return part.node

    def take(self) -> _Token:
        token = self.next
        self.next = next(self.tokens, token)
        return token

    def accept(self, sign: str) -> bool:
        found = self.next.text.lower() == sign
        if found:
            self.take()
        return found

    def require(self, sign: str) -> None:
        if not self.accept(sign):
            self.unexpected(f"'{sign}'")

    def expression(self, level: int) -> _Part:
        """An operand, and all the operators after it that bind at least as tightly as `level`."""
        self.nesting += 1
        if self.nesting > MAX_DEPTH:
            self.too_deep()
        left = self.operand()
        while _INFIX.get(sign := self.next.text.lower(), -1) >= level:
            left = self.infix(sign, left)
        self.nesting -= 1
        return left

    def infix(self, sign: str, left: _Part) -> _Part:
        if sign in COMPARISONS:
            return self.comparison(left)
        if sign in ("+", "-"):
            return self.sum(left)
        self.take()
        if sign == "if":
            test = self.expression(BINDING["or"])
            self.require("else")
            return self.call("if", [test, left, self.expression(0)])
        if sign == "**":
            return self.call("**", [left, self.expression(BINDING["neg"])])
        parts = [left, self.expression(BINDING[sign] + 1)]
        while sign != "/" and self.accept(sign):
            parts.append(self.expression(BINDING[sign] + 1))
        return self.call(sign, parts)

    def sum(self, first: _Part) -> _Part:
        terms = [first]
        while self.next.text in ("+", "-"):
            sign = self.take().text
            term = self.expression(BINDING["*"])
            terms.append(term if sign == "+" else self.call("neg", [term]))
        return self.call("+", terms)

    def comparison(self, first: _Part) -> _Part:
        signs, sides = [], [first]
        while self.next.text in COMPARISONS:
            signs.append(self.take().text)
            sides.append(self.expression(BINDING["+"]))
        links = [self.call(sign, pair) for sign, pair in zip(signs, itertools.pairwise(sides), strict=True)]
        return links[0] if len(links) == 1 else self.call("and", links)

    def operand(self) -> _Part:
        if self.next.kind == "number":
            written = self.take().text
            return self.number(float(written), written)
        if self.next.kind == "name":
            name = self.take().text
            if self.accept("("):
                return self.function(name)
            return _Part(Number(math.pi) if name == "pi" else Name(name))
        if self.accept("("):
            part = self.expression(0)
            self.require(")")
            return part
        if self.accept("-"):
            return self.call("neg", [self.expression(BINDING["neg"])])
        if self.accept("+"):
            return self.expression(BINDING["neg"])
        if not self.accept("not"):
            self.unexpected("a number, a name or '('")
        return self.call("not", [self.expression(BINDING["not"])])

    def function(self, written: str) -> _Part:
        name = {"ln": "log"}.get(written.lower(), written.lower())
        known = [*FUNCTIONS, *self.functions]
        if name not in known:
            raise InputError(
                self.key,
                f"'{written[:40]}' is not a function. {suggestion(name[:40], known)} "
                "Formulas are arithmetic only, and a product needs its *.",
            )
        arguments = [self.expression(0)]
        while self.accept(","):
            arguments.append(self.expression(0))
        self.require(")")
        several = name in ("min", "max")
        if name in FUNCTIONS and several != (len(arguments) > 1):
            wanted = "two or more arguments" if several else "one argument"
            raise InputError(self.key, f"{name} takes {wanted}, not {len(arguments)}.")
        return self.call(name, arguments)

    def call(self, function: str, parts: Sequence[_Part]) -> _Part:
        node = Call(function, tuple(part.node for part in parts))
        if function not in self.functions and all(isinstance(argument, Number) for argument in node.arguments):
            return self.number(float(evaluate(node, {})), str(node))
        part = _Part(node, 1 + max(part.depth for part in parts), 1 + sum(part.size for part in parts))
        # The middle of a chained comparison appears twice in the tree, so nested chains could double it at each level.
        if part.depth > MAX_DEPTH or part.size > 4 * MAX_LENGTH:
            self.too_deep()
        return part

    def number(self, value: float, written: str) -> _Part:
        if not math.isfinite(value):
            fault = "has no real value" if math.isnan(value) else "is infinite, or too large to hold"
            raise InputError(self.key, f"{written[:60]} {fault}. Check the numbers in the formula.")
        return _Part(Number(value))

    def too_deep(self) -> NoReturn:
        raise InputError(
            self.key,
            f"the formula is nested too deeply: the limit on its depth is {MAX_DEPTH}. "
            "Give a part a name of its own, as an earlier response.",
        )

    def unexpected(self, wanted: str) -> NoReturn:
        kind, text, column = self.next
        if kind == "end":
            raise InputError(self.key, f"the formula ends where {wanted} should follow. Complete it.")
        lacks_product = kind != "sign" or text == "("
        fix = f"A product needs its *, as in 2*x. {_ARITHMETIC}" if lacks_product else _FIXES.get(text, _ARITHMETIC)
        raise InputError(self.key, f"found {text[:40]!r} at character {column}, where {wanted} should be. {fix}")
