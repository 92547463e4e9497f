"""Enclose an expression, and its Taylor coefficients in time, from those of its symbols."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial

import numpy as np
import sympy

from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.proof.taylor_models import ROUNDING, Floats, NoRule, TaylorModel, combination

SWITCHES = (sympy.Abs, sympy.sign, sympy.Min, sympy.Max, Where)

Derivative = Callable[[Floats, int], Floats]
Factors = tuple[sympy.Expr, ...]


def _composed(x: TaylorModel, derivative: Derivative, largest: Derivative | None) -> TaylorModel:
    """Taylor's theorem about the centre. With no `largest`, a derivative is largest at an end."""
    order = max(x.basis.degree, 1) + 1
    offset = combination([(1.0, x)], -x.centre)
    terms, power = [(derivative(x.centre, 1), offset)], offset
    for k in range(2, order):
        power = power * offset
        terms.append((derivative(x.centre, k) / math.factorial(k), power))
    top = np.maximum(*(abs((largest or derivative)(end, order)) for end in x.bounds))
    rest = top * offset.magnitude**order / math.factorial(order)
    return combination(terms, derivative(x.centre, 0)).widened(rest)


def _wave(x: TaylorModel, quarters: int) -> TaylorModel:
    def derivative(at: Floats, k: int) -> Floats:
        return (-1) ** ((k + quarters) // 2) * (np.cos(at) if (k + quarters) % 2 else np.sin(at))

    return _composed(x, derivative, lambda at, _: np.ones_like(at))


def power(x: TaylorModel, exponent: float) -> TaylorModel:
    def derivative(at: Floats, k: int) -> Floats:
        return math.prod(exponent - j for j in range(k)) * at ** (exponent - k)

    low, high = x.bounds
    regular = (low > 0) | ((high < 0) & float(exponent).is_integer())
    result = _composed(x, derivative, None)
    # An exponent such as 1/3 is itself rounded.
    inexact = ROUNDING * result.magnitude * abs(exponent * np.log(abs(x.centre)))
    return result.widened(np.where(regular, inexact, np.inf))


def _exp(x: TaylorModel) -> TaylorModel:
    return _composed(x, lambda at, _: np.exp(at), None)


def _log(x: TaylorModel) -> TaylorModel:
    def derivative(at: Floats, k: int) -> Floats:
        return -math.factorial(k - 1) * (-at) ** -k if k else np.log(at)

    return _composed(x, derivative, None).widened(np.where(x.bounds[0] > 0, 0, np.inf))


def _tanh(x: TaylorModel) -> TaylorModel:
    side = np.where(x.centre < 0, -1.0, 1.0)
    share = power(_exp(combination([(-2 * side, x)])) + 1.0, -1.0)
    return combination([(2 * side, share)], -side)


_FUNCTIONS: dict[type, Callable[[TaylorModel], TaylorModel]] = {
    sympy.exp: _exp,
    sympy.log: _log,
    sympy.sin: partial(_wave, quarters=0),
    sympy.cos: partial(_wave, quarters=1),
    sympy.tan: lambda x: _wave(x, 0) * power(_wave(x, 1), -1.0),
    sympy.tanh: _tanh,
}


def check_rules(expression: sympy.Expr, where: str, switches: bool = True) -> None:
    """Refuse the first function that has no rule."""
    for part in sympy.preorder_traversal(expression):
        plain = part.is_number or part.is_Symbol or part.is_Add or part.is_Mul or part.is_Pow
        if not (plain or type(part) in _FUNCTIONS or (switches and type(part) in SWITCHES)):
            kind = "the switch" if type(part) in SWITCHES else "the function"
            raise NoRule(f"{kind} {type(part).__name__.lower()} in {where}")


@lru_cache(maxsize=4096)
def _number(expression: sympy.Expr) -> float | None:
    return float(expression.evalf(30)) if expression.is_number else None


@lru_cache(maxsize=4096)
def _slope(expression: sympy.Expr) -> Factors:
    """The factors of a function's derivative by its first argument."""
    if not expression.is_Pow:
        return (expression.fdiff(),)
    base, exponent = expression.args
    inverse = expression if exponent == -1 else sympy.Pow(base, -1, evaluate=False)
    return exponent, expression, inverse


@lru_cache(maxsize=4096)
def _rewritten(expression: sympy.Expr) -> sympy.Expr | Factors | None:
    """The same in fewer kinds of operation, or None if it is one of those."""
    if expression.is_Mul:
        return expression.args
    if isinstance(expression, sympy.Min | sympy.Max):
        first, rest = expression.args[0], expression.func(*expression.args[1:])
        side = 1 if isinstance(expression, sympy.Max) else -1
        return Where(side * (first - rest), first, rest, evaluate=False)
    if isinstance(expression, sympy.Abs):
        return Where(expression.args[0], expression.args[0], -expression.args[0], evaluate=False)
    if isinstance(expression, sympy.sign):
        return Where(expression.args[0], 1, -1, evaluate=False)
    if expression.is_Pow:
        base, exponent = expression.args
        if (number := _number(exponent)) is None:
            logarithm = sympy.Mul(exponent, sympy.log(base, evaluate=False), evaluate=False)
            return sympy.exp(logarithm, evaluate=False)
        if number.is_integer() and 0 < number <= 16:
            return (base,) * int(number)
    return None


class Series:
    """`known` has each symbol's first coefficients, and may grow. Those beyond are zero."""

    def __init__(self, known: Mapping[sympy.Expr, Sequence[TaylorModel]]) -> None:
        self._known, self._like = known, next(iter(known.values()))[0]
        self._found: dict[tuple[sympy.Expr | Factors, int], TaylorModel | None] = {}

    def __call__(self, expression: sympy.Expr, k: int = 0) -> TaylorModel:
        return self._term(expression, k) or self._like.interval(0, 0)

    def _term(self, subject: sympy.Expr | Factors, k: int) -> TaylorModel | None:
        """None stands for zero."""
        if (subject, k) not in self._found:
            rule = self._product if isinstance(subject, tuple) else self._operation
            self._found[subject, k] = rule(subject, k)
        return self._found[subject, k]

    def _operation(self, expression: sympy.Expr, k: int) -> TaylorModel | None:
        if (number := _number(expression)) is not None:
            return None if k else self._like.interval(number, number)
        if expression.is_Symbol:
            return self._known[expression][k] if k < len(self._known[expression]) else None
        if (simpler := _rewritten(expression)) is not None:
            return self._term(simpler, k)
        if expression.is_Add:
            return _sum([(1.0, self._term(each, k)) for each in expression.args])
        if isinstance(expression, Where):
            return self._switch(expression, k)
        inner = expression.args[0]
        if k:
            slope = _slope(expression)
            return _sum([(j / k, self._pair(inner, j, slope, k - j)) for j in range(1, k + 1)])
        if expression.is_Pow:
            return power(self(inner), float(expression.exp))
        return _FUNCTIONS[type(expression)](self(inner))

    def _product(self, factors: Factors, k: int) -> TaylorModel | None:
        first, rest = factors[0], factors[1:]
        if not rest:
            return self._term(first, k)
        if (number := _number(first)) is not None:
            return _sum([(number, self._term(rest, k))])
        return _sum([(1.0, self._pair(first, j, rest, k - j)) for j in range(k + 1)])

    def _pair(self, first: sympy.Expr, i: int, rest: Factors, j: int) -> TaylorModel | None:
        a = self._term(first, i)
        b = a and self._term(rest, j)
        return a * b if a and b else None

    def _switch(self, expression: Where, k: int) -> TaylorModel:
        """Where it may go either way, its value is one of the two, and it has no derivatives."""
        margin, then, otherwise = expression.args
        (low, high), a, b = self(margin).bounds, self(then, k), self(otherwise, k)
        least, most = np.minimum(a.bounds[0], b.bounds[0]), np.maximum(a.bounds[1], b.bounds[1])
        if then == margin == -otherwise:
            least = np.zeros_like(least)
        either = a.interval(least, most).widened(np.inf if k else 0.0)
        return either.unless(low > 0, a).unless(high < 0, b)


def _sum(terms: Sequence[tuple[float, TaylorModel | None]]) -> TaylorModel | None:
    present = [(weight, each) for weight, each in terms if each]
    if len(present) == 1 and present[0][0] == 1:
        return present[0][1]
    return combination(present) if present else None
