"""Inputs that are formulas of other inputs, and the model that takes those others in their place."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

import numpy as np

from reliability.errors import InputError, suggestion
from reliability.model import Approximate, Array, Evaluation, Model, Request, Traits
from reliability.models.formula import FormulaModel, evaluation_of
from reliability.models.language.calculus import expand
from reliability.models.language.jets import Jet, chain, seed
from reliability.models.language.parser import parse
from reliability.models.language.tree import behind, names

T = TypeVar("T")


class InputFormulas:
    """Formulas by the name of the input that each defines. They may use each other, in any order, but in no circle."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._trees = {name: parse(text, name) for name, text in texts.items()}
        self.uses = {name: names(tree) for name, tree in self._trees.items()}
        try:
            order = list(TopologicalSorter(self.uses).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            fix = "Give one of them a number." if len(circle) > 2 else "Give the result another name."
            raise InputError(circle[0], f"is defined by itself: {' uses '.join(circle)}. {fix}") from None
        self.texts = {name: texts[name] for name in order if name in texts}  # each after those that it uses
        self.free = tuple(name for name in order if name not in texts)  # the inputs that the formulas start from

    def behind(self, wanted: Iterable[str]) -> set[str]:
        """These names, with all that their formulas use, directly or not."""
        return behind(wanted, {name: self.uses[name] for name in self.texts})

    def check_names(self, known: Iterable[str]) -> None:
        """Raise `InputError` if a formula uses a name that is neither `known` nor another formula's."""
        inputs = [*known, *self.texts]
        for name, uses in self.uses.items():
            for unknown in (used for used in uses if used not in inputs):
                hint = suggestion(unknown, [other for other in inputs if other != name])
                fix = hint if hint.startswith("Did") else "Give it a number or a distribution."
                raise InputError(name, f"its formula uses '{unknown}', which is not an input. {fix}")

    def check_used(self, model: Model, others: Iterable[str]) -> None:
        """Refuse a formula that neither the model nor the `others` use: misspelt, it would leave a default in force."""
        if model.inputs is None or not model.defaults:
            return
        used = self.behind([*model.inputs, *re.findall(r"\w+", " ".join(others))])
        for name in (name for name in self.texts if name not in used):
            raise InputError(name, f"is not an input of the model. {suggestion(name, model.inputs)}")

    def values(self, numbers: Mapping[str, float], wanted: Iterable[str] | None = None) -> dict[str, float]:
        """The value at one point of each formula, or of those behind the `wanted`. One that has none is refused."""
        known = {name: Jet(np.float64(x)) for name, x in numbers.items()}
        needed = self.behind(self.texts if wanted is None else wanted)
        for name, text in self.texts.items():
            if name in needed:
                for unknown in (used for used in self.uses[name] if used not in known):
                    raise InputError(name, f"its formula uses '{unknown}', which has no value. Give it a number.")
                known[name] = expand(self._trees[name], known, second=False)
                if not np.isfinite(known[name].value):
                    where = ", ".join(f"{used} = {known[used].value:g}" for used in self.uses[name])
                    raise InputError(name, f'"{text}" has no finite value{" at " if where else ""}{where}.')
        return {name: float(known[name].value) for name in self.texts if name in needed}

    def jets(self, inputs: Mapping[str, float | Array], by: tuple[str, ...], second: bool = False) -> dict[str, Jet]:
        """Every input with its derivatives. That by a formula's own name is by an amount added to the formula."""
        known = seed({name: np.asarray(x, dtype=float) for name, x in inputs.items()}, by)
        for name in self.texts:
            jet = expand(self._trees[name], known, second)
            known[name] = jet._replace(gradient={**jet.gradient, by.index(name): 1.0}) if name in by else jet
        return known


class ComposedModel:
    """g(x, f(x)) for a model g and input formulas f. The formulas are responses too, so that a limit may use them."""

    def __init__(self, model: Model, formulas: InputFormulas, *, is_error: bool = False) -> None:
        self.model, self.formulas = model, formulas
        self._is_error = is_error  # a model of errors, to which the exact formulas add none
        own = None if model.inputs is None else (name for name in model.inputs if name not in formulas.texts)
        self.inputs = None if own is None else tuple(dict.fromkeys((*own, *formulas.free)))
        self.defaults = {name: x for name, x in model.defaults.items() if name not in formulas.texts}
        self.optional = tuple(name for name in getattr(model, "optional", ()) if name not in formulas.free)
        self.responses = (*model.responses, *formulas.texts)
        self.units = model.units

    @property
    def traits(self) -> Traits:
        return self.model.traits

    def fingerprint(self) -> str:
        return json.dumps([self.model.fingerprint(), self.formulas.texts, self._is_error], sort_keys=True)

    def check(self, inputs: Mapping[str, float]) -> None:
        numbers = {**self.defaults, **inputs}
        self.formulas.check_names(numbers)
        self.model.check(self._taken({**inputs, **self.formulas.values(numbers)}))

    def theory_error(self) -> Model | None:
        errors = self.model.theory_error() if isinstance(self.model, Approximate) else None
        return None if errors is None else ComposedModel(errors, self.formulas, is_error=True)

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        n = max(map(len, inputs.values()), default=1)
        defaults = {name: self.defaults[name] for name in self.formulas.free if name not in inputs}
        known = self.formulas.jets({**defaults, **inputs}, request.gradients, request.hessians)
        taken = self._taken({name: known[name] for name in (*inputs, *self.formulas.texts)})
        by = tuple(name for name, jet in taken.items() if jet.gradient)
        wanted = tuple(name for name in request.responses if name not in self.formulas.texts)
        inner = replace(request, responses=wanted, gradients=by, hessians=request.hessians and bool(by))
        got = self._run({name: np.full(n, jet.value) for name, jet in taken.items()}, inner, n)

        jets = {name: _chained(got, name, [taken[each] for each in by], inner.hessians) for name in wanted}
        exact = [name for name in request.responses if name in self.formulas.texts]
        jets |= {name: Jet(0.0) if self._is_error else known[name] for name in exact}
        own = evaluation_of(jets, n, request)
        errors = {**got.errors, **{name: np.zeros(n) for name in exact if self.traits.errors}}
        return replace(got, values=own.values, gradients=own.gradients, hessians=own.hessians, errors=errors)

    def _taken(self, inputs: Mapping[str, T]) -> dict[str, T]:
        return {name: x for name, x in inputs.items() if self.model.inputs is None or name in self.model.inputs}

    def _run(self, inputs: Mapping[str, Array], request: Request, n: int) -> Evaluation:
        """The model's answer. A point at which a formula has no value fails, and the model runs another instead."""
        if not request.responses:
            return Evaluation({}, start=request.start)
        failures = {
            int(i): f"the formula of {name} has no finite value there."
            for name in self._taken(self.formulas.texts)
            for i in np.flatnonzero(~np.isfinite(inputs[name]))
        }
        if not failures:
            return self.model.evaluate(inputs, request)
        sound = ~np.isin(np.arange(n), list(failures))
        got = Evaluation(dict.fromkeys(request.responses, np.zeros(n)), start=request.start)
        if sound.any():
            got = self.model.evaluate({name: np.where(sound, x, x[sound][0]) for name, x in inputs.items()}, request)
        values = {name: np.where(sound, x, np.nan) for name, x in got.values.items()}
        return replace(got, values=values, failures={**got.failures, **failures})


def _chained(got: Evaluation, response: str, inputs: list[Jet], second: bool) -> Jet:
    """The jet of a response, from its derivatives by the model's own inputs and the jets of those."""
    value, k = got.values[response], len(inputs)
    slopes = got.gradients.get(response, np.full((len(value), k), np.nan))  # a run that failed may give none
    hessian = got.hessians.get(response, np.full((len(value), k, k), np.nan)) if second else None
    pairs = [(i, j) for i in range(k) for j in range(k)]
    bends = [] if hessian is None else [(hessian[:, i, j], inputs[i], inputs[j]) for i, j in pairs]
    return chain(value, [(slopes[:, i], jet) for i, jet in enumerate(inputs)], bends)


def composed(model: Model, formulas: InputFormulas) -> Model:
    """The model whose inputs of these names follow their formulas. The formulas join its responses."""
    for name in formulas.texts:
        if name in model.responses:
            raise InputError(name, "is also the name of one of the model's responses. Rename one of them.")
        for response in (used for used in formulas.uses[name] if used in model.responses):
            raise InputError(name, f"its formula uses the response '{response}'. It may use only inputs.")
    if not formulas.texts:
        return model
    if isinstance(model, FormulaModel):  # which stays one, so that the methods still see its branches
        return FormulaModel({**formulas.texts, **model.texts})
    return ComposedModel(model, formulas)


def split_formulas(inputs: Mapping[str, object]) -> tuple[InputFormulas, dict[str, object]]:
    """The inputs that are given as text, and the others."""
    texts = {name: x for name, x in inputs.items() if isinstance(x, str)}
    return InputFormulas(texts), {name: x for name, x in inputs.items() if name not in texts}
