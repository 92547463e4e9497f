"""Functions of trees, and a node of any kind rebuilt from new parts."""

import math
from collections.abc import Callable
from functools import cache

import sympy
from sympy import Expr

from qlmm_qiskit.problem.elementary import ELEMENTARY
from qlmm_qiskit.problem.language.algebra.folding import (
    ZERO,
    add,
    folded,
    multiply,
    number,
    power,
)
from qlmm_qiskit.problem.language.algebra.tree_size import within_limits
from qlmm_qiskit.problem.language.imaginary import Conjugate, ImaginaryPart, RealPart
from qlmm_qiskit.problem.language.messages import ExpressionError
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Definition, Interp, Patched, Stepwise

_ON_NUMBERS: dict[type, Callable[[float], float]] = {
    **{function: facts.on_number for function, facts in ELEMENTARY.items()},
    sympy.floor: math.floor,
    RealPart: float,
    Conjugate: float,
    ImaginaryPart: lambda _: 0,
    sympy.Abs: abs,
    sympy.sign: lambda value: (value > 0) - (value < 0),
}


def apply(function: type, argument: Expr) -> Expr:
    """One of the model's functions of one argument."""
    if not argument.is_Number:
        return within_limits(function(argument, evaluate=False))
    value = float(argument)
    result = folded(f"{function.__name__}({value:g})", _ON_NUMBERS[function], value)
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
