"""An expression of complex values, to its real and imaginary parts."""

import random
from collections.abc import Mapping
from functools import cache, reduce
from math import prod

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.algebra import HALF, ONE, ZERO, add, apply, multiply, negate
from qlmm_qiskit.problem.language.imaginary import UNIT, Conjugate, ImaginaryPart, RealPart
from qlmm_qiskit.problem.language.messages import ExpressionError
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Patched

Parts = tuple[Expr, Expr]

_REMEDY = "Take `abs(…)`, `real(…)` or `imag(…)` of it."


class Splitter:
    """Splits expressions, given the parts of each complex symbol. Real trees stay as they are."""

    def __init__(self, symbols: Mapping[Expr, Parts] | None = None) -> None:
        self._known: dict[Expr, Parts] = {UNIT: (ZERO, ONE), **(symbols or {})}

    def declare(self, symbol: sympy.Symbol, parts: Parts) -> None:
        self._known[symbol] = parts

    def parts(self, node: Expr) -> Parts:
        if node not in self._known:
            real, imaginary = self._split(node)
            self._known[node] = real, ZERO if cancels(imaginary) else imaginary
        return self._known[node]

    def real(self, node: Expr, subject: str = "this") -> Expr:
        """The value of an expression that has to be real."""
        real, imaginary = self.parts(node)
        if imaginary != ZERO:
            raise ExpressionError(f"{subject} must be real, but has a complex value. {_REMEDY}")
        return real

    def _split(self, node: Expr) -> Parts:
        inner = [self.parts(argument) for argument in node.args]
        if node.func in (RealPart, ImaginaryPart):
            return inner[0][node.func is ImaginaryPart], ZERO
        if node.func is Conjugate:
            return inner[0][0], negate(inner[0][1])
        reals, imaginaries = [real for real, _ in inner], [part for _, part in inner]
        if all(part == ZERO for part in imaginaries):
            return node if tuple(reals) == node.args else algebra.build(node.func, *reals), ZERO
        if node.is_Add:
            return add(*reals), add(*imaginaries)
        if node.is_Mul:
            # Real factors multiply each part once, outside its brackets.
            scale = multiply(*(real for real, part in inner if part == ZERO))
            return _scaled(scale, reduce(_product, (z for z in inner if z[1] != ZERO)))
        if node.is_Pow:
            return _power(*inner)
        if node.func is Where:
            margin = self.real(node.args[0], "each side of an inequality")
            return algebra.where(margin, *reals[1:]), algebra.where(margin, *imaginaries[1:])
        if node.func is Patched:
            return self.parts(algebra.substitute(node.formula.args[-1], {ARGUMENT: node.args[0]}))
        if node.func not in _OF_COMPLEX:
            name = node.func.__name__.lower()
            raise ExpressionError(f"`{name}` is given a complex value. {_REMEDY}")
        return _OF_COMPLEX[node.func](inner[0])


def cancels(expression: Expr) -> bool:
    """Whether multiplying out would leave nothing: tried at a point, with functions as unknowns."""
    generator = random.Random(0)

    @cache
    def sized(node: Expr) -> tuple[float, float]:
        """The value, and what it would be if no terms cancelled."""
        if node.is_Number:
            return float(node), abs(float(node))
        if node.is_Add or node.is_Mul:
            values, sizes = zip(*map(sized, node.args), strict=True)
            return (sum(values), sum(sizes)) if node.is_Add else (prod(values), prod(sizes))
        if node.is_Pow and node.exp.is_Integer and node.exp > 0:
            value, size = sized(node.base)
            return prod([value] * int(node.exp)), prod([size] * int(node.exp))
        return (value := generator.uniform(1, 2)), value

    if not expression.args:
        return expression == ZERO
    value, size = sized(expression)
    return abs(value) < 1e-15 * size < float("inf")


def _scaled(scale: Expr, z: Parts) -> Parts:
    return multiply(scale, z[0]), multiply(scale, z[1])


def _product(z: Parts, w: Parts) -> Parts:
    real = algebra.subtract(multiply(z[0], w[0]), multiply(z[1], w[1]))
    return real, add(multiply(z[0], w[1]), multiply(z[1], w[0]))


def _squared_size(z: Parts) -> Expr:
    return add(*(multiply(part, part) for part in z))


def _size(z: Parts) -> Parts:
    if z[0] == ZERO:
        return apply(sympy.Abs, z[1]), ZERO
    return algebra.power(_squared_size(z), HALF), ZERO


def _power(base: Parts, exponent: Parts) -> Parts:
    if exponent[1] != ZERO or not exponent[0].is_Integer:
        return _exp(_product(exponent, _log(base)))
    count = int(exponent[0])
    if count < 0:
        inverse = _scaled(algebra.divide(ONE, _squared_size(base)), (base[0], negate(base[1])))
        return _power(inverse, (algebra.number(-count), ZERO))
    if count < 2:
        return base if count else (ONE, ZERO)
    half = _power(base, (algebra.number(count // 2), ZERO))
    return _product(_product(half, half), base if count % 2 else (ONE, ZERO))


def _turn(angle: Expr) -> Parts:
    """Of the positive angle, so that exp(1j*x) and exp(-1j*x) share their sine and cosine."""
    if algebra.split_coefficient(angle)[0] < 0:
        cosine, sine = _turn(negate(angle))
        return cosine, negate(sine)
    return apply(sympy.cos, angle), apply(sympy.sin, angle)


def _exp(z: Parts) -> Parts:
    return _scaled(apply(sympy.exp, z[0]), _turn(z[1]))


def _log(z: Parts) -> Parts:
    return multiply(HALF, apply(sympy.log, _squared_size(z))), algebra.atan2(z[1], z[0])


def _oscillation(even: Expr, odd: Expr, imaginary: Expr) -> Parts:
    up, down = apply(sympy.exp, imaginary), apply(sympy.exp, negate(imaginary))
    return multiply(HALF, even, add(up, down)), multiply(HALF, odd, algebra.subtract(up, down))


_OF_COMPLEX = {
    sympy.Abs: _size,
    sympy.exp: _exp,
    sympy.log: _log,
    sympy.sin: lambda z: _oscillation(apply(sympy.sin, z[0]), apply(sympy.cos, z[0]), z[1]),
    sympy.cos: lambda z: _oscillation(apply(sympy.cos, z[0]), negate(apply(sympy.sin, z[0])), z[1]),
}
