"""A model whose responses are formulas."""

import json
from collections.abc import Mapping

import numpy as np

from reliability.errors import InputError, suggestion
from reliability.model import Array, Evaluation, Request, Traits
from reliability.models.language.calculus import expand
from reliability.models.language.jets import Jet, dense_gradient, dense_hessian, seed
from reliability.models.language.parser import parse
from reliability.models.language.tree import Node, behind, has_kinks, names


class FormulaModel:
    """Responses by name, each a formula of the inputs and of the responses before it."""

    traits = Traits(gradients=True, hessians=True, arrays=True)

    def __init__(self, responses: Mapping[str, str]) -> None:
        if not responses:
            raise InputError("responses", 'there is none. Give at least one, such as responses = { g = "R - S" }.')
        self.responses = tuple(responses)
        self.defaults: Mapping[str, float] = {}
        self.units: Mapping[str, str] = {}
        self.texts = dict(responses)
        self._trees = {name: parse(text, f"responses.{name}") for name, text in responses.items()}
        self._uses = {name: names(tree) for name, tree in self._trees.items()}
        self._check_order()
        used = dict.fromkeys(name for uses in self._uses.values() for name in uses)
        self.inputs = tuple(name for name in used if name not in responses)

    def _check_order(self) -> None:
        if "pi" in self._trees:
            raise InputError(
                "responses.pi", "in a formula, pi is the constant 3.14159. Give the response another name."
            )
        to_come = set(self.responses)
        for response, uses in self._uses.items():
            for name in sorted(to_come.intersection(uses)):
                if name == response:
                    raise InputError(f"responses.{name}", "the formula uses its own name. Rename the response.")
                raise InputError(f"responses.{response}", f"'{name}' is defined below it. Move '{name}' above.")
            to_come.remove(response)

    def fingerprint(self) -> str:
        return json.dumps(["formula", self.texts])

    def check(self, inputs: Mapping[str, float]) -> None:
        if "pi" in inputs:
            raise InputError("pi", "in a formula, pi is the constant 3.14159. Give this input another name.")
        for response, uses in self._uses.items():
            if response in inputs:
                raise InputError(f"responses.{response}", "an input has the same name. Rename one of the two.")
            for name in uses:
                if name not in inputs and name not in self._trees:
                    hint = f" {suggestion(name, inputs)}" if inputs else ""
                    raise InputError(f"responses.{response}", f"'{name}' has no value. Define it as an input.{hint}")

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        n = len(next(iter(inputs.values()))) if inputs else 1
        # NumPy's scalars are some ten times as fast as its arrays of one number.
        known = seed({name: x[0] for name, x in inputs.items()} if n == 1 else inputs, request.gradients)
        for name in self._needed(request.responses):
            known[name] = expand(self._trees[name], known, request.hessians)
        return evaluation_of({name: known[name] for name in request.responses}, n, request)

    def formula(self, response: str) -> Node:
        return self._trees[response]

    def has_kinks(self, responses: tuple[str, ...]) -> bool:
        return any(has_kinks(self._trees[name]) for name in self._needed(responses))

    def _needed(self, wanted: tuple[str, ...]) -> list[str]:
        """The wanted responses and those that they use, in the order of their definitions."""
        needed = behind(wanted, self._uses)
        return [name for name in self.responses if name in needed]


def evaluation_of(jets: Mapping[str, Jet], n: int, request: Request) -> Evaluation:
    """Jets at n points, laid out as the arrays that the request asks for."""
    k = len(request.gradients)
    return Evaluation(
        {name: np.full(n, jet.value) for name, jet in jets.items()},
        {name: dense_gradient(jet, (n,), k) for name, jet in jets.items()} if k else {},
        {name: dense_hessian(jet, (n,), k) for name, jet in jets.items()} if request.hessians else {},
    )
