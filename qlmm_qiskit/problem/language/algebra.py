"""Build SymPy trees that keep the form they were typed in.

SymPy's own operators distribute `2*(a - b)`, turn `tan(x + pi/2)` into `cot`, and can take minutes
over assumptions or `9^9^9`. These builders only fold numbers, in doubles, and collect like terms.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cmp_to_key, lru_cache

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language.imaginary import Conjugate, ImaginaryPart, RealPart
from qlmm_qiskit.problem.language.messages import ExpressionError
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Definition, Interp, Patched, Stepwise

MAX_NODES = 20_000
MAX_DEPTH = 64
MAX_POWER = 64

ZERO, ONE, MINUS_ONE, HALF = sympy.S.Zero, sympy.S.One, sympy.S.NegativeOne, sympy.S.Half

_TOO_LARGE = "a number here is beyond 1e308. Rescale the problem's units."
_BY_ZERO = "this divides by zero. Check the values in the divisor."
_SYMPY_ORDER = cmp_to_key(sympy.Basic.compare)
_ON_NUMBERS: dict[type, Callable[[float], float]] = {
    sympy.sin: math.sin,
    sympy.cos: math.cos,
    sympy.tan: math.tan,
    sympy.exp: math.exp,
    sympy.log: math.log,
    sympy.tanh: math.tanh,
    sympy.atan: math.atan,
    sympy.asin: math.asin,
    sympy.acos: math.acos,
    sympy.floor: math.floor,
    RealPart: float,
    Conjugate: float,
    ImaginaryPart: lambda _: 0,
    sympy.Abs: abs,
    sympy.sign: lambda value: (value > 0) - (value < 0),
}


def number(value: float) -> Expr:
    if not math.isfinite(value):
        raise ExpressionError(_TOO_LARGE)
    if value == int(value) and abs(value) < 2**53:
        return sympy.Integer(int(value))
    return sympy.Float(value)


@lru_cache(maxsize=1 << 16)
def _measure(expression: Expr) -> tuple[int, int]:
    """Nodes and depth with every shared part written out, which is how SymPy walks a tree."""
    parts = [_measure(argument) for argument in expression.args]
    return 1 + sum(nodes for nodes, _ in parts), 1 + max((depth for _, depth in parts), default=0)


@lru_cache(maxsize=1 << 16)
def symbols_in(expression: Expr) -> frozenset[sympy.Symbol]:
    """`free_symbols`, visiting each shared part once."""
    if expression.is_Symbol:
        return frozenset([expression])
    return frozenset().union(*map(symbols_in, expression.args))


def size_of(expression: Expr) -> int:
    return _measure(expression)[0]


def within_limits(expression: Expr) -> Expr:
    nodes, depth = _measure(expression)
    if nodes > MAX_NODES or depth > MAX_DEPTH:
        excess = f"{MAX_NODES:,} parts" if nodes > MAX_NODES else f"{MAX_DEPTH} levels"
        raise ExpressionError(
            f"written out in full, the expression has more than {excess}. Simplify the model."
        )
    return expression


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
        return _folded(label, math.pow, float(base), float(exponent))
    if exponent.is_Number:
        if exponent.is_Integer and base.is_Pow and base.exp.is_Number:
            return _raised(base.base, float(base.exp * exponent))
        return _raised(base, float(exponent))
    if base.is_Number and base <= 0:
        raise ExpressionError("a varying power needs a positive base. Check the base's sign.")
    return ONE if base == ONE else within_limits(sympy.Pow(base, exponent, evaluate=False))


def _folded(label: str, function: Callable[..., float], *values: float) -> Expr:
    try:
        return number(function(*values))
    except OverflowError:
        raise ExpressionError(_TOO_LARGE) from None
    except ValueError:
        remedy = "The imaginary unit is `1j`" if values == (-1, 0.5) else "Check the constants"
        raise ExpressionError(f"{label} is not a real number. {remedy}.") from None


def apply(function: type, argument: Expr) -> Expr:
    """One of the model's functions of one argument."""
    if not argument.is_Number:
        return within_limits(function(argument, evaluate=False))
    value = float(argument)
    result = _folded(f"{function.__name__}({value:g})", _ON_NUMBERS[function], value)
    if function in (sympy.sin, sympy.cos, sympy.tan):
        # Otherwise cos(radians(90)) leaves a term of 6e-17 for the circuit to compute.
        if abs(result) < 4e-16 * min(abs(value), 1e3):
            return ZERO
        if abs(result) > 1e15:
            raise ExpressionError(f"tan({value:g}) is infinite. Check the constants.")
    return result


def extreme(function: type, *values: Expr) -> Expr:
    """`sympy.Min` or `sympy.Max` of the values."""
    parts = list(dict.fromkeys(value for value in values if not value.is_Number))
    if numbers := [value for value in values if value.is_Number]:
        parts.append(min(numbers) if function is sympy.Min else max(numbers))
    return parts[0] if len(parts) == 1 else within_limits(function(*parts, evaluate=False))


def where(margin: Expr, then: Expr, otherwise: Expr) -> Expr:
    return within_limits(Where(margin, then, otherwise))


def atan2(y: Expr, x: Expr) -> Expr:
    if y.is_Number and x.is_Number:
        return number(math.atan2(float(y), float(x)))
    return within_limits(sympy.atan2(y, x, evaluate=False))


def _interp(x: Expr, table: Definition) -> Expr:
    if x.is_Number:
        return number(float(Interp(x, table)))
    return within_limits(Interp(x, table, evaluate=False))


def _patched(x: Expr, formula: Definition) -> Expr:
    if x.is_Number:
        return substitute(formula.content[0], {ARGUMENT: x})
    return within_limits(Patched(x, formula, evaluate=False))


def build(function: type, *parts: Expr) -> Expr:
    """A node of any kind, from its arguments."""
    if function in _BUILDERS:
        return _BUILDERS[function](*parts)
    return (extreme if function in (sympy.Min, sympy.Max) else apply)(function, *parts)


def substitute(
    expression: Expr,
    values: dict[sympy.Symbol, Expr],
    known_sign: Callable[[Expr], int] = lambda _: 0,
) -> Expr:
    """Replace symbols, and switches whose sign is known; `xreplace` would evaluate the tree."""

    @cache
    def rebuilt(node: Expr) -> Expr:
        if not node.args:
            return values.get(node, node)
        if node.func in (Where, sympy.sign) and (side := known_sign(node.args[0])):
            return rebuilt(node.args[1 if side > 0 else 2]) if node.func is Where else number(side)
        if node.func is Where and (margin := rebuilt(node.args[0])).is_Number:
            return rebuilt(node.args[1 if margin > 0 else 2])
        return build(node.func, *map(rebuilt, node.args))

    return rebuilt(expression)


_BUILDERS: dict[type, Callable[..., Expr]] = {
    sympy.Add: add,
    sympy.Mul: multiply,
    sympy.Pow: power,
    Where: where,
    sympy.atan2: atan2,
    Interp: _interp,
    Patched: _patched,
    Stepwise: lambda *parts: within_limits(Stepwise(*parts)),
}
