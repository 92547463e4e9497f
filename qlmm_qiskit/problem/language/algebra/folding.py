"""Numbers, sums, products and powers."""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cmp_to_key

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language.algebra.tree_size import within_limits
from qlmm_qiskit.problem.language.messages import ExpressionError

MAX_POWER = 64

ZERO, ONE, MINUS_ONE, HALF = sympy.S.Zero, sympy.S.One, sympy.S.NegativeOne, sympy.S.Half

_TOO_LARGE = "a number here is beyond 1e308. Rescale the problem's units."
_BY_ZERO = "this divides by zero. Check the values in the divisor."
_SYMPY_ORDER = cmp_to_key(sympy.Basic.compare)


def number(value: float) -> Expr:
    if not math.isfinite(value):
        raise ExpressionError(_TOO_LARGE)
    if value == int(value) and abs(value) < 2**53:
        return sympy.Integer(int(value))
    return sympy.Float(value)


def _joined(operation: type, lead: Expr, parts: list[Expr]) -> Expr:
    parts = sorted(parts, key=_SYMPY_ORDER)
    if lead != operation.identity or not parts:  # type: ignore[attr-defined]
        parts.insert(0, lead)
    return parts[0] if len(parts) == 1 else within_limits(operation(*parts, evaluate=False))


def split_coefficient(term: Expr) -> tuple[float, Expr]:
    if term.is_Number:
        return float(term), ONE
    if term.is_Mul and term.args[0].is_Number:
        return float(term.args[0]), _joined(sympy.Mul, ONE, list(term.args[1:]))
    return 1.0, term


def add(*terms: Expr) -> Expr:
    weights: dict[Expr, float] = defaultdict(float)
    for term in terms:
        for part in sympy.Add.make_args(term):
            weight, rest = split_coefficient(part)
            weights[rest] += weight
    lead = number(weights.pop(ONE, 0.0))
    parts = [multiply(number(weight), rest) for rest, weight in weights.items() if weight]
    return _joined(sympy.Add, lead, parts)


def multiply(*factors: Expr) -> Expr:
    coefficient = 1.0
    exponents: dict[Expr, Expr] = defaultdict(lambda: ZERO)
    for factor in factors:
        for part in sympy.Mul.make_args(factor):
            if part.is_Number:
                coefficient *= float(part)
            elif part.is_Pow and part.exp.is_Number:
                exponents[part.base] += part.exp
            else:
                exponents[part] += ONE
    if coefficient == 0:
        return ZERO
    parts = [_raised(base, float(exponent)) for base, exponent in exponents.items() if exponent]
    if any(part.is_Mul for part in parts):
        return multiply(number(coefficient), *parts)
    return _joined(sympy.Mul, number(coefficient), parts)


def negate(value: Expr) -> Expr:
    return multiply(MINUS_ONE, value)


def subtract(left: Expr, right: Expr) -> Expr:
    return add(left, negate(right))


def divide(numerator: Expr, denominator: Expr) -> Expr:
    if denominator == ZERO:
        raise ExpressionError(_BY_ZERO)
    weight, rest = split_coefficient(denominator)
    scale, top = split_coefficient(numerator)
    return multiply(number(scale / weight), top, power(rest, MINUS_ONE))


def _raised(base: Expr, exponent: float) -> Expr:
    if abs(exponent) > MAX_POWER:
        raise ExpressionError(
            f"the power {exponent:g} of a variable is beyond the limit of {MAX_POWER}. Lower it."
        )
    if exponent in (0, 1):
        return base if exponent else ONE
    ratio = Fraction(exponent).limit_denominator(12)
    exact = sympy.Rational(ratio) if float(ratio) == exponent else sympy.Float(exponent)
    return within_limits(sympy.Pow(base, exact, evaluate=False))


def power(base: Expr, exponent: Expr) -> Expr:
    if base.is_Number and exponent.is_Number:
        if base == ZERO and exponent < 0:
            raise ExpressionError(_BY_ZERO)
        label = f"({float(base):g})^({float(exponent):g})"
        return folded(label, math.pow, float(base), float(exponent))
    if exponent.is_Number:
        if exponent.is_Integer and base.is_Pow and base.exp.is_Number:
            return _raised(base.base, float(base.exp * exponent))
        return _raised(base, float(exponent))
    if base.is_Number and base <= 0:
        raise ExpressionError("a varying power needs a positive base. Check the base's sign.")
    return ONE if base == ONE else within_limits(sympy.Pow(base, exponent, evaluate=False))


def folded(label: str, function: Callable[..., float], *values: float) -> Expr:
    try:
        return number(function(*values))
    except OverflowError:
        raise ExpressionError(_TOO_LARGE) from None
    except ValueError:
        remedy = "The imaginary unit is `1j`" if values == (-1, 0.5) else "Check the constants"
        raise ExpressionError(f"{label} is not a real number. {remedy}.") from None
