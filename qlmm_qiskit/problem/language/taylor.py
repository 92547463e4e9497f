"""A quotient that is 0/0 at zero, as a formula that takes its Taylor series near there."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import mpmath
import sympy
from sympy import Expr

from qlmm_qiskit.problem.elementary import ELEMENTARY
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.algebra import ZERO
from qlmm_qiskit.problem.language.messages import ExpressionError
from qlmm_qiskit.problem.tabulated import ARGUMENT

_TERMS = 18
_HIGHEST_ORDER = 6
_ROUNDING = 1e-14

Powers = tuple[tuple[Expr, int], ...]
"""Functions of `ARGUMENT`, each with its power in a product."""


def vanishes(formula: Expr) -> bool:
    """Whether a formula of analytic functions is zero at zero, but for rounding."""
    if any(f.func not in ELEMENTARY for f in formula.atoms(sympy.Function)):
        return False
    try:
        terms = [algebra.substitute(t, {ARGUMENT: ZERO}) for t in sympy.Add.make_args(formula)]
    except ExpressionError:
        return False
    return abs(sum(map(float, terms))) <= _ROUNDING * sum(abs(float(term)) for term in terms)


@lru_cache(maxsize=256)
def through_zero(powers: Powers) -> Expr | None:
    """The product, accurate on both sides of zero and at it; None if it has a pole or a cusp."""
    context = _context()
    functions = [(_function(formula), power) for formula, power in powers]
    order, series = 0, [context.one] + [context.zero] * (_TERMS - 1)
    try:
        for function, power in functions:
            own = context.taylor(function, 0, _TERMS + _HIGHEST_ORDER, chop=False)
            lead = next(n for n in range(1, _HIGHEST_ORDER + 1) if _leads(own, n))
            order += lead * power
            for _ in range(abs(power)):
                series = _combined(series, own[lead:], power > 0)
        if order < 0:
            return None
        coefficients = [float(coefficient) for coefficient in series]
    except (ArithmeticError, StopIteration, TypeError, ValueError):
        return None

    def agrees(x: float) -> bool:
        try:
            exact = math.prod(function(context.mpf(x)) ** power for function, power in functions)
        except ZeroDivisionError:
            return False
        near = context.polyval(series[::-1], x) * context.mpf(x) ** order
        return bool(abs(near - exact) <= 1e-15 * abs(exact))

    radius = next((r for n in range(1, 40) if agrees(r := 2.0**-n) and agrees(-r)), None)
    if radius is None or not all(map(math.isfinite, coefficients)):
        return None
    polynomial = ZERO
    for degree, coefficient in reversed(list(enumerate(coefficients))):
        matters = abs(coefficient) * radius**degree > 1e-17 * abs(coefficients[0])
        polynomial = algebra.add(
            algebra.number(coefficient * matters), algebra.multiply(ARGUMENT, polynomial)
        )
    return algebra.where(
        algebra.subtract(algebra.number(radius), algebra.apply(sympy.Abs, ARGUMENT)),
        algebra.multiply(algebra.power(ARGUMENT, algebra.number(order)), polynomial),
        algebra.multiply(*(algebra.power(f, algebra.number(power)) for f, power in powers)),
    )


@cache
def _context() -> Any:
    context = mpmath.MPContext()
    context.dps = 40
    return context


def _function(formula: Expr) -> Callable[[Any], Any]:
    """The formula in high precision, less what rounding leaves of it at zero."""
    context = _context()

    def value(node: Expr, x: Any) -> Any:
        if not node.args:
            if node.is_Rational:
                return context.mpf(node.p) / node.q
            return x if node == ARGUMENT else context.mpf(float(node))
        parts = [value(part, x) for part in node.args]
        if node.is_Add or node.is_Mul:
            return context.fsum(parts) if node.is_Add else context.fprod(parts)
        return getattr(context, "power" if node.is_Pow else type(node).__name__)(*parts)

    return lambda x: value(formula, x) - value(formula, context.zero)


def _leads(series: list[Any], degree: int) -> bool:
    """Whether a coefficient is more than the rounding of those that follow it."""
    nearby, low = series[degree : degree + 3], series[: _HIGHEST_ORDER + 1]
    return bool(
        abs(series[degree]) > max(_ROUNDING * max(map(abs, nearby)), 1e-30 * max(map(abs, low)))
    )


def _combined(left: list[Any], right: list[Any], times: bool) -> list[Any]:
    """The product or the quotient of two power series."""
    if times:
        return [sum(left[n - i] * right[i] for i in range(n + 1)) for n in range(_TERMS)]
    quotient: list[Any] = []
    for n in range(_TERMS):
        known = sum(quotient[n - i] * right[i] for i in range(1, n + 1))
        quotient.append((left[n] - known) / right[0])
    return quotient
