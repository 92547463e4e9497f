"""The linear terms of the equations, and the solve that takes them implicitly."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import sympy

from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.model import TIME, Model


class Split(NamedTuple):
    """f = A·y + g, where A depends on the candidate alone."""

    matrix: tuple[tuple[sympy.Expr, ...], ...]
    rest: tuple[sympy.Expr, ...]


@lru_cache(maxsize=8)
def split_linear(model: Model) -> Split:
    symbols = [state.symbol for state in model.states]
    varying = {TIME, *symbols}

    def terms(expression: sympy.Expr, factor: sympy.Expr) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """It as a sum of steady coefficients times what varies, with its brackets opened."""
        if not algebra.symbols_in(expression) & set(symbols):
            return [(factor, expression)]
        if expression.is_Add:
            return [term for part in expression.args for term in terms(part, factor)]
        factors = sympy.Mul.make_args(expression)
        moving = [each for each in factors if algebra.symbols_in(each) & varying]
        if len(moving) == 1 < len(factors):
            steady = (each for each in factors if each is not moving[0])
            return terms(moving[0], algebra.multiply(factor, *steady))
        return [(factor, expression)]

    rows = [terms(state.derivative, algebra.ONE) for state in model.states]
    return Split(
        tuple(
            tuple(algebra.add(*(factor for factor, part in row if part == y)) for y in symbols)
            for row in rows
        ),
        tuple(
            algebra.add(*(algebra.multiply(*term) for term in row if term[1] not in symbols))
            for row in rows
        ),
    )


def velocity_of(model: Model, state: int) -> tuple[float, int] | None:
    """If its slope is a constant times another state: that constant and that state."""
    factor, rest = algebra.split_coefficient(model.states[state].derivative)
    found = [place for place, each in enumerate(model.states) if each.symbol == rest]
    return (factor, found[0]) if found and found != [state] else None


class Solver:
    """Multiplies by the inverse of I - scale·A, through its LU factors.

    The factors depend on the candidate alone, so the gates work them out once a call. A zero costs
    nothing, so a chain of states takes three products for each.
    """

    def __init__(self, graph: Graph, matrix: Sequence[Sequence[Linear]], scale: float) -> None:
        self._graph, count = graph, len(matrix)
        self._factors = rows = [
            [entry * -scale + float(i == j) for j, entry in enumerate(row)]
            for i, row in enumerate(matrix)
        ]
        for pivot in range(count):
            rows[pivot][pivot] = inverse = graph.divide(Linear({}, 1.0), rows[pivot][pivot])
            for i in range(pivot + 1, count):
                rows[i][pivot] = ratio = graph.multiply(rows[i][pivot], inverse)
                for j in range(pivot + 1, count):
                    rows[i][j] -= graph.multiply(ratio, rows[pivot][j])

    def __call__(self, vector: Sequence[Linear]) -> list[Linear]:
        multiply, rows, solved = self._graph.multiply, self._factors, list(vector)
        for i, row in enumerate(rows):
            solved[i] -= Linear.total(multiply(row[j], solved[j]) for j in range(i))
        for i, row in reversed(list(enumerate(rows))):
            later = (multiply(multiply(row[i], row[j]), solved[j]) for j in range(i + 1, len(row)))
            solved[i] = multiply(row[i], solved[i]) - Linear.total(later)
        return solved
