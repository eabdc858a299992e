"""Responses that are formulas of a model's responses and inputs, such as "min(a, b)"."""

import dataclasses
import re
from collections.abc import Collection, Mapping

import numpy as np

from reliability.errors import InputError, suggestion
from reliability.evaluation.runners import Batch, size_of
from reliability.model import Evaluation, Request
from reliability.models.formula import evaluation_of
from reliability.models.language.calculus import expand
from reliability.models.language.jets import Jet, dense_gradient, from_dense, seed
from reliability.models.language.parser import parse
from reliability.models.language.tree import Name, Node, has_kinks, names


class Derived:
    """The wanted responses as formulas, and the model's own responses that they need."""

    def __init__(self, wanted: Collection[str], responses: Collection[str], key: str = "response") -> None:
        self._key = key
        self._responses = responses
        self._trees: Mapping[str, Node] = {
            text: Name(text) if text in responses else parse(text, key) for text in wanted
        }
        self._names = tuple(dict.fromkeys(name for tree in self._trees.values() for name in names(tree)))
        self._uses_pi = any(re.search(r"\bpi\b", text) for text in wanted if text not in responses)
        self.has_kinks = any(map(has_kinks, self._trees.values()))
        self.needs = tuple(name for name in self._names if name in responses)

    def check(self, inputs: Collection[str]) -> None:
        if self._uses_pi and ("pi" in inputs or "pi" in self._responses):
            raise InputError(self._key, "in a formula, pi is the constant 3.14159. Give the model's pi another name.")
        for name in self._names:
            if name not in self.needs and name not in inputs:
                hint = suggestion(name, [*self._responses, *inputs])
                raise InputError(self._key, f"'{name}' is neither a response of the model nor an input. {hint}")

    def evaluate(self, batch: Batch, request: Request, base: Evaluation) -> Evaluation:
        """Apply the chain rule to the model's answer."""
        n = size_of(batch)
        known = seed(batch, request.gradients)
        known |= {r: from_dense(base.values[r], base.gradients.get(r), base.hessians.get(r)) for r in self.needs}
        jets = {text: expand(tree, known, request.hessians) for text, tree in self._trees.items()}
        own = evaluation_of(jets, n, request)
        errors = {}
        if base.errors:  # to first order: the formula's slope along the responses' errors
            along = {name: Jet(jet.value) for name, jet in known.items()}
            along |= {r: Jet(base.values[r], {0: base.errors.get(r, np.nan)}) for r in self.needs}
            errors = {
                text: dense_gradient(expand(tree, along, False), (n,), 1)[:, 0] for text, tree in self._trees.items()
            }
        return dataclasses.replace(
            base, values=own.values, gradients=own.gradients, hessians=own.hessians, errors=errors
        )
