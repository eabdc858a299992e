"""The tree of a formula. Operators are calls too, so there are only three kinds of node."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")

# How tightly each operator binds. A function's call, a name and a number bind tightest of all.
BINDING = {"if": 1, "or": 2, "and": 3, "not": 4, **dict.fromkeys(COMPARISONS, 5), "+": 6, "*": 7, "/": 7}
BINDING |= {"neg": 8, "**": 9}


@dataclass(frozen=True)
class Number:
    value: float

    def __str__(self) -> str:
        return repr(float(self.value)).removesuffix(".0")


@dataclass(frozen=True)
class Name:
    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Call:
    """A function or an operator. `+`, `*`, `and` and `or` take any number of arguments; `if` takes its test first."""

    function: str
    arguments: tuple["Node", ...]

    def __str__(self) -> str:
        """Text that parses back to the same formula."""
        function, (first, *rest) = self.function, self.arguments
        if function not in BINDING:
            return f"{function}({', '.join(map(str, self.arguments))})"
        level = BINDING[function]
        if function == "if":
            return f"{_operand(rest[0], level + 1)} if {_operand(first, level + 1)} else {rest[1]}"
        if function in ("neg", "not"):
            return ("-" if function == "neg" else "not ") + _operand(first, level)
        if function == "+":
            return _operand(first, level) + "".join(map(_signed_term, rest))
        joint = function if function in ("*", "/", "**") else f" {function} "
        from_the_left = function in ("*", "/")
        return joint.join([_operand(first, level + (not from_the_left)), *(_operand(a, level + 1) for a in rest)])


Node = Number | Name | Call


def _operand(node: Node, level: int) -> str:
    """The node's text, in brackets if it binds less tightly than `level`."""
    text = str(node)
    if isinstance(node, Call):
        loose = BINDING.get(node.function, level) < level
    else:
        loose = text.startswith("-") and BINDING["neg"] < level
    return f"({text})" if loose else text


def _signed_term(term: Node) -> str:
    match term:
        case Call("neg", (subtracted,)):
            return " - " + _operand(subtracted, BINDING["*"])
        case Number(value) if value < 0:
            return f" - {Number(-value)}"
    return " + " + _operand(term, BINDING["*"])


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, each before its arguments."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        if isinstance(node, Call):
            waiting.extend(reversed(node.arguments))


def names(node: Node) -> tuple[str, ...]:
    """The names that a formula uses, each once."""
    return tuple(dict.fromkeys(part.name for part in walk(node) if isinstance(part, Name)))


def has_kinks(node: Node) -> bool:
    """Whether a formula has branches, so that its Taylor series on one says nothing about another."""
    branching = ("min", "max", "abs", "if", "and", "or", "not", *COMPARISONS)
    return any(isinstance(part, Call) and part.function in branching for part in walk(node))


def difference(a: Node, b: Node) -> Node:
    return Call("+", (a, Call("neg", (b,))))


def rewrite(node: Node, change: Callable[[Node], Node | None]) -> Node:
    """A copy in which `change` has replaced parts, from the top down. Where it returns None, the search goes on."""
    changed = change(node)
    if changed is not None:
        return changed
    if isinstance(node, Call):
        return Call(node.function, tuple(rewrite(argument, change) for argument in node.arguments))
    return node


def behind(wanted: Iterable[str], uses: Mapping[str, Iterable[str]]) -> set[str]:
    """These names with all that they use, directly or not. `uses` lists each formula after those that it uses."""
    needed = set(wanted)
    for name in reversed(list(uses)):
        if name in needed:
            needed.update(uses[name])
    return needed
