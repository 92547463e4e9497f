"""Find quotients such as x/(1 - exp(-x)), whose two sides vanish together, and patch them."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.affine import as_function_of, line, weights
from qlmm_qiskit.problem.language.algebra import ONE
from qlmm_qiskit.problem.language.imaginary import UNIT
from qlmm_qiskit.problem.language.messages import ExpressionError
from qlmm_qiskit.problem.language.taylor import through_zero, vanishes
from qlmm_qiskit.problem.tabulated import ARGUMENT, Definition, Patched

_MOST_FACTORS = 24
_LARGEST_FACTOR = 200

Factors = dict[Expr, int]
"""Each factor of a product, with its whole power."""


@lru_cache(maxsize=1 << 14)
def patched(node: Expr) -> Expr:
    """The expression with `Patched` for each such quotient. One that has none stays as it is."""
    parts = tuple(map(patched, node.args))
    if parts != node.args:
        node = algebra.build(node.func, *parts)
    if node.is_Mul:
        factors = _factors(node)
        if len(factors) <= _MOST_FACTORS and min(factors.values(), default=0) < 0:
            for argument in dict.fromkeys(_arguments(factors)):
                with suppress(ExpressionError):
                    for others, count in _drawn_out(factors, argument):
                        if (mended := _mended(others, argument, count)) is not None:
                            return patched(mended)
    return node


def _factors(node: Expr) -> Factors:
    if node.is_Pow and node.exp.is_Integer:
        return {base: power * int(node.exp) for base, power in _factors(node.base).items()}
    if not node.is_Mul:
        return {node: 1}
    powers: Counter[Expr] = Counter()
    for factor in node.args:
        powers.update(_factors(factor))
    return {base: power for base, power in powers.items() if power}


def _product(factors: Factors) -> Expr:
    return algebra.multiply(*(algebra.power(b, algebra.number(p)) for b, p in factors.items()))


def _is_small(factor: Expr) -> bool:
    return algebra.size_of(factor) <= _LARGEST_FACTOR and UNIT not in algebra.symbols_in(factor)


def _arguments(factors: Factors) -> Iterator[Expr]:
    """What may be zero at such a point: a function's argument, its distance from 1, or a factor."""
    small = [factor for factor in factors if not factor.is_Number and _is_small(factor)]
    for factor in small:
        for node in sympy.preorder_traversal(factor):
            if node.is_Function and len(node.args) == 1:
                inner = node.args[0]
                yield algebra.subtract(inner, ONE) if node.func is sympy.log else inner
            elif node.is_Pow and node.base.is_Number:
                yield node.exp
    yield from small


def _mended(factors: Factors, argument: Expr, count: int) -> Expr | None:
    """The product times the argument's power `count`, if it is 0/0 where the argument is 0."""
    vanishing: Counter[Expr] = Counter({ARGUMENT: count} if count else {})
    others = []
    for factor, power in factors.items():
        is_tried = not factor.is_Number and _is_small(factor)
        formula = as_function_of(factor, argument) if is_tried else None
        if formula is not None and vanishes(formula):
            vanishing[formula] += power
        else:
            others.append(_product({factor: power}))
    powers = vanishing.values()
    if not min(powers, default=0) < 0 < max(powers, default=0):
        return None
    formula = through_zero(tuple(vanishing.items()))
    if formula is None:
        return None
    return algebra.multiply(*others, algebra.build(Patched, argument, Definition(formula)))


def _drawn_out(factors: Factors, argument: Expr) -> Iterator[tuple[Factors, int]]:
    """Ways to write the product as other factors times a power of the argument, lowest first.

    In sin(k*x)/x the divisor is the argument only with a k, which the other factors then hold.
    """
    own = _factors(argument)
    bases = [base for base in own if not base.is_Number]
    if len(bases) < 2 or len(weights(argument)) > 1:
        yield factors, 0
        return
    alike: Counter[Expr] = Counter()
    for factor, power in factors.items():
        lines = ((base, line(factor, base)) for base in bases)
        base, slope = next(((b, at[0]) for b, at in lines if at and at[1] == 0), (factor, 1))
        alike.update({base: power})
        alike.update({algebra.number(slope): power})
    shares = [0, *(alike[base] / own[base] for base in bases if own[base] > 0)]
    for count in range(math.floor(min(shares)), math.ceil(max(shares)) + 1):
        rest = alike.copy()
        rest.subtract({base: power * count for base, power in own.items()})
        yield {base: power for base, power in rest.items() if power}, count
