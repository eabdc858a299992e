"""The one way from a method to a model."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from reliability.errors import choose
from reliability.evaluation.counter import EvaluationCounter, Progress, distinct
from reliability.evaluation.derived import Derived
from reliability.evaluation.differences import Differences
from reliability.evaluation.executors import Executor, InProcess
from reliability.evaluation.noise import Noise
from reliability.evaluation.runners import ArrayRunner, Batch, PointRunner, size_of
from reliability.model import Approximate, Array, Evaluation, Model, Request
from reliability.models.formula import FormulaModel
from reliability.options import WORDS

if TYPE_CHECKING:
    from reliability.evaluation.store import Store


class Evaluator(EvaluationCounter):
    """Runs a model for any method: counts distinct points, remembers them, and supplies missing derivatives.

    A result depends on the sequence of calls alone: neither the executor nor the contents of the store can change it.
    """

    def __init__(
        self,
        model: Model,
        *,
        on_failure: str = "fail",
        budget: int | None = None,
        store: "Store | None" = None,
        executor: Executor | None = None,
        progress: Callable[[Progress], None] | None = None,
    ) -> None:
        super().__init__(budget, progress)
        self.model = model
        self.on_failure = choose("on_failure", on_failure, WORDS["on_failure"])  # the sampling methods apply it
        self._store, self._executor = store, executor
        self._runner: ArrayRunner | PointRunner = (
            ArrayRunner(model, self)
            if model.traits.arrays
            else PointRunner(model, self, executor or InProcess(), store)
        )
        self._differences = Differences(self._runner, model.traits)
        self._derived: dict[tuple[str, ...], Derived] = {}
        self._doubts: tuple[str, ...] = ()
        self._warnings: tuple[str, ...] = ()

    def evaluate(
        self,
        inputs: Mapping[str, float | Array],
        responses: Sequence[str],
        *,
        gradients: Sequence[str] = (),
        hessians: bool = False,
        scales: Mapping[str, float] | None = None,
        difference_hessians: bool = False,
    ) -> Evaluation:
        """The responses at n points, with derivatives by the inputs named in `gradients`.

        An input is a number or has shape (n,). A response is a name, or a formula of responses and inputs. `scales`
        are the inputs' standard deviations, in which difference steps are measured. Raises `BudgetSpent` rather than
        start a batch that the budget cannot finish.
        """
        batch = _broadcast({**inputs, **{name: x for name, x in self.model.defaults.items() if name not in inputs}})
        wanted = tuple(dict.fromkeys([responses] if isinstance(responses, str) else responses))
        derived = self._derive(wanted)
        derived.check(batch)
        request = Request(derived.needs, tuple(gradients), hessians and len(gradients) > 0)
        evaluation = Evaluation({})
        if derived.needs:
            exact_hessians = self.model.traits.hessians and not difference_hessians
            evaluation = self._run(batch, request, scales or {}, exact_hessians)
            self._doubts = distinct(self._doubts + evaluation.doubts)
            self._warnings = distinct(self._warnings + evaluation.warnings)
        return evaluation if derived.needs == wanted else derived.evaluate(batch, request, evaluation)

    @property
    def checks_theory(self) -> bool:
        """Whether the model rests on a simplified theory, and offers an estimate of what that costs."""
        return self._theory is not None

    def theory_errors(self, inputs: Mapping[str, float | Array], responses: Sequence[str]) -> Evaluation:
        """The full theory's responses minus the model's at n points, if `checks_theory`. Arguments as for `evaluate`.

        The runs count as `check_evaluations`. A failed one gives NaN and a warning. The doubts and warnings are only
        returned, for the caller to put on the result that rests on these points.
        """
        theory, derived = self._theory, self._derive(tuple(dict.fromkeys(responses)))
        assert theory is not None
        batch, before = _broadcast({**self.model.defaults, **inputs}), theory.spent
        check = theory.evaluate(batch, derived.needs)
        with self.checking():
            self.count(theory.spent - before)
            if derived.needs != tuple(responses):  # a formula: take its values with and without the errors
                request, own = Request(derived.needs), self.evaluate(batch, derived.needs).values
                full = {name: own[name] + check.values[name] for name in derived.needs}
                there, here = (derived.evaluate(batch, request, Evaluation(values)).values for values in (full, own))
                check = replace(check, values={text: there[text] - here[text] for text in responses})
        if failed := int(np.isnan(list(check.values.values())).any(axis=0).sum()):
            why = next(iter(check.failures.values()), "it gave no number.")
            warning = f"The check of the model's theory failed at {failed} of {size_of(batch)} points: {why}"
            check = replace(check, warnings=(*check.warnings, warning))
        return check

    @cached_property
    def _theory(self) -> "Evaluator | None":
        model = self.model.theory_error() if isinstance(self.model, Approximate) else None
        return Evaluator(model, store=self._store, executor=self._executor) if model else None

    def validate(self, response: str, inputs: Collection[str], key: str = "response") -> None:
        """Raise `InputError` unless `response` is a response, or a formula of responses and these inputs."""
        Derived([response], self.model.responses, key).check([*inputs, *self.model.defaults])

    def has_kinks(self, response: str) -> bool:
        """Whether a formula behind this response has branches. Those inside other kinds of model cannot be seen."""
        derived = self._derive((response,))
        return derived.has_kinks or (isinstance(self.model, FormulaModel) and self.model.has_kinks(derived.needs))

    def noise(self, response: str) -> Noise | None:
        """The worst noise that differences have shown in the model's responses behind this one; None if smooth."""
        needs = self._derive((response,)).needs
        noises = [noise for (name, _), noise in self._differences.noise.items() if name in needs]
        return max(noises, key=lambda noise: noise.relative, default=None)

    @contextmanager
    def including(self, responses: Sequence[str] = (), gradients: Sequence[str] = ()) -> Iterator[None]:
        """Inside, each run of the model also brings these responses and exact gradients, to save a second run later."""
        runner = self._runner
        if isinstance(runner, ArrayRunner):
            yield
            return
        outer = runner.extra
        runner.extra = Request(
            self._derive(tuple(responses)).needs, tuple(gradients) if self.model.traits.gradients else ()
        )
        try:
            yield
        finally:
            runner.extra = outer

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why results built on this run may be off."""
        if self.failed and self.failed >= self.spent:
            return (*self._doubts, "The model failed at every point, so no result says anything about it.")
        return self._doubts

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._warnings, *self.failure_summary(), *(self._store.warnings if self._store else ()))

    @contextmanager
    def steering(self) -> Iterator[None]:
        """Drop the doubts raised inside, by evaluations that only guide a method and on which no result rests."""
        before = self._doubts
        try:
            yield
        finally:
            self._doubts = before

    def forget_sentences(self) -> None:
        """Drop the model's doubts and warnings so far. Asking again at a known point brings back that point's."""
        self._doubts, self._warnings = (), ()

    def _run(self, batch: Batch, request: Request, scales: Mapping[str, float], exact_hessians: bool) -> Evaluation:
        """A study may hold inputs that the model does not take, such as a designed mean. Slopes by them are zero."""
        known, traits = self.model.inputs, self.model.traits
        if traits.arrays or not known or all(name in known for name in batch):
            return self._differences.evaluate(batch, request, scales, exact_hessians)
        size = size_of(batch)
        own = {name: x for name, x in batch.items() if name in known}
        by = tuple(name for name in request.gradients if name in known)
        asked = Request(request.responses, by, request.hessians and bool(by))
        answer = self._differences.evaluate(own, asked, scales, exact_hessians)
        spread = np.eye(len(request.gradients))[[request.gradients.index(name) for name in by]]
        gradients = {r: answer.gradients.get(r, np.zeros((size, 0)))[:, : len(by)] @ spread for r in request.responses}
        hessians = {r: answer.hessians.get(r, np.zeros((size, 0, 0))) for r in request.responses if request.hessians}
        return replace(
            answer,
            gradients=gradients if request.gradients else {},
            hessians={r: spread.T @ hessian @ spread for r, hessian in hessians.items()},
        )

    def _derive(self, wanted: tuple[str, ...]) -> Derived:
        if wanted not in self._derived:
            self._derived[wanted] = Derived(wanted, self.model.responses)
        return self._derived[wanted]


def _broadcast(inputs: Mapping[str, float | Array]) -> Batch:
    arrays = {name: np.array(x, dtype=float, ndmin=1, copy=None) for name, x in inputs.items()}
    n = next((len(x) for x in arrays.values() if len(x) != 1), 1)
    return {name: x if len(x) == n else np.broadcast_to(x, n) for name, x in arrays.items()}
