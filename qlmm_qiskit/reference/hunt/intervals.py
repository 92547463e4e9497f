"""Interval arithmetic on expressions, for many boxes at once.

An interval is an array whose first axis holds its two ends. Where a function is undefined on a part
of one, that part is left out; NaN means that nothing is left. Rounding is not directed.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache, reduce

import numpy as np
import sympy

from qlmm_qiskit.problem.elementary import ELEMENTARY
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Definition, Interp, Patched, Stepwise
from qlmm_qiskit.tape.evaluator import Tape
from qlmm_qiskit.tape.instructions import Floats

_RISING = {sympy.sign: np.sign, sympy.floor: np.floor}


def enclose(expressions: Iterable[sympy.Expr], symbols: Mapping[sympy.Symbol, Floats]) -> Floats:
    """Shaped (expression, end, box), from each symbol's interval, shaped (end, box)."""
    known: dict[sympy.Expr, Floats] = dict(symbols)
    shape = np.shape(next(iter(known.values())))

    def visit(node: sympy.Expr) -> Floats:
        if node not in known:
            parts = [visit(each) for each in node.args if not isinstance(each, Definition)]
            known[node] = _apply(node, parts) if parts else np.full(shape, float(node))
        return known[node]

    with np.errstate(all="ignore"):
        return np.array([visit(expression) for expression in expressions])


def _apply(node: sympy.Expr, parts: list[Floats]) -> Floats:
    function, x = node.func, parts[0]
    if node.is_Add:
        return reduce(np.add, parts)
    if node.is_Mul:
        return reduce(_product, parts)
    if node.is_Pow:
        if node.exp.is_Number:
            return _power(x, float(node.exp))
        return np.exp(_product(parts[1], np.log(_within(x, 0, np.inf))))
    if function in _RISING:
        return _RISING[function](x)
    if function in (sympy.Min, sympy.Max):
        return reduce(np.minimum if function is sympy.Min else np.maximum, parts)
    if function is Where:
        then = np.where(x[1] > 0, parts[1], np.nan)
        return _hull(*then, *np.where(x[0] <= 0, parts[2], np.nan))
    if function in (sympy.sin, sympy.cos):
        return _cosine(x - (function is sympy.sin) * np.pi / 2)
    if function is sympy.tan:
        branches = np.floor(x / np.pi + 0.5)
        return np.where(branches[0] < branches[1], [[-np.inf], [np.inf]], np.tan(x))
    if function is sympy.atan2:
        cut = (x[0] < 0) & (x[1] >= 0) & (parts[1][0] < 0)
        corners = _hull(*(np.arctan2(a, b) for a in x for b in parts[1]))
        return np.where(cut, [[-np.pi], [np.pi]], corners)
    if function is Interp:
        return _tabulated(x, *_table(node.args[1]))
    if function is Stepwise:
        first, last = np.searchsorted(node.breaks, x, "right")
        met = (
            np.where((first <= n) & (n <= last), each, np.nan) for n, each in enumerate(parts[1:])
        )
        return _hull(*np.concatenate(list(met)))
    if function is Patched:
        # Its formula is 0/0 to intervals, but it is smooth.
        return _hull(*_patched(node.formula)(np.linspace(x[0], x[1], 33))[0])
    if function is sympy.Abs:
        return _magnitude(x)
    facts = ELEMENTARY[function]
    order = {"rising": 1, "falling": -1}[facts.shape]
    return _patched(function(ARGUMENT))(_within(x, *facts.domain))[0, ::order]


def _hull(*values: Floats) -> Floats:
    return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])


def _within(x: Floats, low: float, high: float) -> Floats:
    return np.where((x[1] < low) | (x[0] > high), np.nan, x.clip(low, high))


def _magnitude(x: Floats) -> Floats:
    return np.array([np.maximum(np.maximum(x[0], -x[1]), 0), abs(x).max(axis=0)])


def _product(x: Floats, y: Floats) -> Floats:
    return _hull(*(a * b for a in x for b in y))


def _power(x: Floats, power: float) -> Floats:
    if not power.is_integer():
        x = _within(x, 0, np.inf)
    elif power % 2 == 0:
        x = _magnitude(x)
    pole = (power < 0) & (x[0] < 0) & (x[1] >= 0)
    return np.where(pole, [[-np.inf], [np.inf]], _hull(*(x + 0.0) ** power))


def _cosine(x: Floats) -> Floats:
    low, high = _hull(*np.cos(x))
    crests, troughs = np.floor(x / (2 * np.pi)), np.floor(x / (2 * np.pi) + 0.5)
    return np.array(
        [np.where(troughs[0] < troughs[1], -1, low), np.where(crests[0] < crests[1], 1, high)]
    )


def _tabulated(x: Floats, knots: Floats, values: Floats) -> Floats:
    found = _hull(*np.interp(x, knots, values))
    first, last = np.searchsorted(knots, x)
    for box in np.flatnonzero(first < last):
        inside = values[first[box] : last[box]]
        found[:, box] = min(found[0, box], inside.min()), max(found[1, box], inside.max())
    return found


@lru_cache(maxsize=16)
def _table(table: Definition) -> Floats:
    return np.array(table.content)


@lru_cache(maxsize=16)
def _patched(formula: sympy.Expr) -> Tape:
    return Tape([formula], [ARGUMENT])
