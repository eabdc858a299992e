"""Several formulas of the same variables, with their Jacobian. An optimiser asks for them thousands of times."""

from collections.abc import Mapping, Sequence

import numpy as np

from reliability.model import Array
from reliability.models.language.calculus import differentiate
from reliability.models.language.tree import Call, Node, names, walk


class CompiledFormulas:
    """Most rows are sums and differences. Those are differentiated once, and are then a product with a matrix."""

    def __init__(self, formulas: Sequence[Node], variables: Sequence[str], fixed: Mapping[str, float]) -> None:
        self._variables, self._fixed = variables, fixed
        self._offsets, self._matrix = np.zeros(len(formulas)), np.zeros((len(formulas), len(variables)))
        self._others: list[tuple[int, Node, list[str], list[int]]] = []
        zeros = {**fixed, **dict.fromkeys(variables, 0.0)}
        for i, formula in enumerate(formulas):
            by = [name for name in names(formula) if name not in fixed]
            columns = [variables.index(name) for name in by]
            if all(part.function in ("+", "neg") for part in walk(formula) if isinstance(part, Call)):
                self._offsets[i], self._matrix[i, columns], _ = differentiate(formula, zeros, by)
            else:
                self._others.append((i, formula, by, columns))

    def __call__(self, variables: Array) -> tuple[Array, Array]:
        """Values (formulas,) and derivatives (formulas, variables)."""
        values, jacobian = self._offsets + self._matrix @ variables, self._matrix.copy()
        known = {**self._fixed, **dict(zip(self._variables, variables, strict=True))} if self._others else {}
        for i, formula, by, columns in self._others:
            values[i], jacobian[i, columns], _ = differentiate(formula, known, by)
        return values, jacobian
