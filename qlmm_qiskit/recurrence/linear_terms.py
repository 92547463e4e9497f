"""The terms of the equations that are linear in the states."""

from functools import lru_cache
from typing import NamedTuple

import sympy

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


def explicit_slopes(model: Model, implicit: float) -> tuple[sympy.Expr, ...]:
    """The right-hand sides, without the linear terms if those are taken implicitly."""
    return split_linear(model).rest if implicit else tuple(s.derivative for s in model.states)
