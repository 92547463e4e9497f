"""See an expression as a function of one argument, however that is shifted and scaled in it."""

import math
from collections import defaultdict

from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.algebra import ONE, ZERO
from qlmm_qiskit.problem.tabulated import ARGUMENT

_ROUNDING = 1e-14


def weights(expression: Expr) -> dict[Expr, float]:
    """Each term's coefficient once numbers are multiplied out; the constant is under `ONE`."""
    factor, rest = algebra.split_coefficient(expression)
    if not rest.is_Add:
        return {rest: factor} if factor else {}
    total: dict[Expr, float] = defaultdict(float)
    for part in rest.args:
        for term, weight in weights(part).items():
            total[term] += factor * weight
    return {term: weight for term, weight in total.items() if weight}


def line(expression: Expr, argument: Expr) -> tuple[float, float] | None:
    """The a and b for which the expression is a*argument + b, if there are any."""
    own, other = weights(expression), weights(argument)
    constant, shift = own.pop(ONE, 0.0), other.pop(ONE, 0.0)
    if not own or own.keys() != other.keys():
        return None
    slope, *ratios = (own[term] / other[term] for term in own)
    if not all(math.isclose(slope, ratio, rel_tol=_ROUNDING) for ratio in ratios):
        return None
    offset = constant - slope * shift
    # What rounding leaves of an exact 0 or 1 would move a zero off its point.
    if abs(offset - round(offset)) <= _ROUNDING * abs(constant):
        offset = round(offset)
    return slope, offset


def as_function_of(expression: Expr, argument: Expr) -> Expr | None:
    """The expression with `ARGUMENT` for the argument, unless something else varies in it."""
    if not algebra.symbols_in(expression):
        return expression
    if found := line(expression, argument):
        slope, offset = map(algebra.number, found)
        return algebra.add(algebra.multiply(slope, ARGUMENT), offset)
    if not expression.args:
        return None
    parts = [as_function_of(part, argument) for part in expression.args]
    if None not in parts:
        return algebra.build(expression.func, *parts)
    if expression.is_Add:
        # In exp(x - y) - 1 - x + y, the terms x and y make the argument only together.
        pairs = list(zip(expression.args, parts, strict=True))
        loose = algebra.add(ZERO, *(term for term, part in pairs if part is None))
        if line(loose, argument):
            return algebra.add(
                as_function_of(loose, argument), *(p for p in parts if p is not None)
            )
    return None
