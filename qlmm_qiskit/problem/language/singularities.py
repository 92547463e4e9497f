"""Find quotients such as x/(1 - exp(-x)), whose two sides vanish together, and patch them."""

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
from qlmm_qiskit.problem.tabulated import Definition, Patched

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
                    if (mended := _mended(factors, argument)) is not None:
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


def _mended(factors: Factors, argument: Expr) -> Expr | None:
    """The product, if some of its factors make 0/0 where the argument is zero."""
    vanishing: Counter[Expr] = Counter()
    others = []
    for factor, power in factors.items():
        cofactor, formula = ONE, None
        if not factor.is_Number and _is_small(factor):
            cofactor, whole = _completed(factor, argument)
            formula = as_function_of(whole, argument)
        if formula is not None and vanishes(formula):
            vanishing[formula] += power
            others.append(_product({b: -p * power for b, p in _factors(cofactor).items()}))
        else:
            others.append(_product({factor: power}))
    powers = vanishing.values()
    if not min(powers, default=0) < 0 < max(powers, default=0):
        return None
    formula = through_zero(tuple(vanishing.items()))
    if formula is None:
        return None
    return algebra.multiply(*others, algebra.build(Patched, argument, Definition(formula)))


def _completed(factor: Expr, argument: Expr) -> tuple[Expr, Expr]:
    """A multiplier and its product with the factor: in sin(k*x)/x, k makes x the argument."""
    if argument.is_Mul and len(weights(argument)) == 1 and not line(factor, argument):
        own = _factors(argument)
        for base, power in own.items():
            found = line(factor, base) if power == 1 else None
            if found and found[1] == 0:
                rest = _product({b: p for b, p in own.items() if b != base})
                return rest, algebra.multiply(algebra.number(found[0]), argument)
    return ONE, factor
