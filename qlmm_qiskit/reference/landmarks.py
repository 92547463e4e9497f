"""The places in a model's expressions at which something can happen within one step.

A narrow feature is some function of an argument that is itself smooth: a branch, a pole, the top
of a Gaussian. So a solver that follows every such argument cannot step over the feature.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import sympy

from qlmm_qiskit.problem.elementary import ELEMENTARY, Elementary
from qlmm_qiskit.problem.model import TIME, Model, Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Interp, Patched, Stepwise
from qlmm_qiskit.reference.outcome import watched

# The function breaks where its argument meets a wall, or a whole number; it turns with each radian;
# it varies on the scale of the argument's distance from zero; or on that scale but at least 1.
WALLS, WHOLE, PHASE, POLE, BEND = range(5)

# From this power on, a wave such as sin(t)^n is a train of pulses.
_HIGH_POWER = 8
# An event needs a positive margin, so one that starts at zero has yet to meet its wall.
_JUST_POSITIVE = 1e-300

# SymPy's own operators would take the e^750 out of exp(750 - r), and no double holds it.
_sum, _product = partial(sympy.Add, evaluate=False), partial(sympy.Mul, evaluate=False)


class Landmark(NamedTuple):
    kind: int
    argument: sympy.Expr
    walls: tuple[float, ...] = ()


@lru_cache(maxsize=16)
def symbols_within(roots: tuple[sympy.Expr, ...]) -> dict[sympy.Expr, frozenset[sympy.Symbol]]:
    """Every subexpression and its symbols. SymPy's own walks revisit what is shared."""
    found: dict[sympy.Expr, frozenset[sympy.Symbol]] = {}

    def visit(node: sympy.Expr) -> frozenset[sympy.Symbol]:
        if node not in found:
            found[node] = frozenset([node] if node.is_Symbol else ()).union(*map(visit, node.args))
        return found[node]

    for root in roots:
        visit(root)
    return found


def can_jump(expression: sympy.Expr) -> bool:
    return any(
        node.func in (Where, sympy.sign, sympy.floor, Stepwise)
        for node in symbols_within((expression,))
    )


def landmarks_of(node: sympy.Expr) -> Iterator[Landmark]:
    """Those of one function, without those inside its arguments."""
    function, arguments = node.func, node.args
    if function in (Where, sympy.Abs, sympy.sign):
        yield Landmark(WALLS, arguments[0], (0.0,))
    elif function in (sympy.Min, sympy.Max):
        for a, b in itertools.combinations(arguments, 2):
            yield Landmark(WALLS, _sum(a, _product(-1, b)), (0.0,))
    elif function is Interp:
        yield Landmark(WALLS, arguments[0], node.knots)
    elif function is Patched:
        yield from landmarks_in([_replaced(node.formula, arguments[0])])
    elif function is sympy.floor:
        yield Landmark(WHOLE, arguments[0])
    elif function in ELEMENTARY:
        yield from _of_elementary(ELEMENTARY[function], arguments[0])
    elif function is sympy.atan2:
        yield Landmark(WALLS, arguments[0], (0.0,))
        yield Landmark(POLE, _sum(*map(_square, arguments)))
    elif node.is_Pow:
        base, power = arguments
        if not (power.is_Number and power >= 0 and float(power).is_integer()):
            yield Landmark(POLE, base)
        if not power.is_Number:
            yield Landmark(BEND, _product(0.5, power, sympy.log(_square(base), evaluate=False)))
        if not (power.is_Number and abs(power) < _HIGH_POWER):
            yield Landmark(BEND, _product(power, _sum(1, _product(-1, _square(base)))))


def _of_elementary(facts: Elementary, x: sympy.Expr) -> Iterator[Landmark]:
    if ends := [end for end in facts.domain if math.isfinite(end)]:
        inside = (_sum(x, -end) if end else x for end in ends)
        yield Landmark(POLE, _product(*inside, *[-1] * (facts.domain[1] in ends)))
    else:
        yield Landmark(PHASE if facts.shape == "periodic" else BEND, x)
    if facts.symbolic is sympy.tan:
        yield Landmark(POLE, sympy.cos(x, evaluate=False))


def _square(value: sympy.Expr) -> sympy.Expr:
    return sympy.Pow(value, 2, evaluate=False)


def _replaced(formula: sympy.Expr, argument: sympy.Expr) -> sympy.Expr:
    if not formula.args:
        return argument if formula == ARGUMENT else formula
    return formula.func(*(_replaced(part, argument) for part in formula.args), evaluate=False)


def landmarks_in(roots: Iterable[sympy.Expr]) -> list[Landmark]:
    found = (each for node in symbols_within(tuple(roots)) for each in landmarks_of(node))
    return list(dict.fromkeys(found))


@lru_cache(maxsize=16)
def moving_landmarks(model: Model) -> tuple[Landmark, ...]:
    """What a solver must follow. The event, if there is one, comes last."""
    roots = [state.derivative for state in model.states]
    roots += [part for signal in watched(model.goal) for part in _below_valleys(signal, 1)]
    found = landmarks_in(roots)
    moving = {TIME, *(state.symbol for state in model.states)}
    within = symbols_within(tuple(each.argument for each in found))
    found = [each for each in found if within[each.argument] & moving]
    if until := model.goal.until:
        found.append(Landmark(WALLS, until.margin, (_JUST_POSITIVE,)))
    return tuple(found)


def may_slide(model: Model) -> bool:
    """Whether the equations change branch on a state, so that a solution could stay on a switch."""
    found = landmarks_in(state.derivative for state in model.states)
    switches = tuple(each.argument for each in found if each.kind <= WHOLE)
    states = {state.symbol for state in model.states}
    return any(symbols & states for symbols in symbols_within(switches).values())


def _below_valleys(signal: sympy.Expr, side: int) -> list[sympy.Expr]:
    """Its parts, less the outer kinks that point away from a maximum and so cannot hide one."""
    factor, rest = signal.as_coeff_Mul()
    if factor != 1 and not signal.is_Number:
        return _below_valleys(rest, side if factor > 0 else -side)
    if signal.is_Add:
        varying = [term for term in signal.args if not term.is_Number]
        return _below_valleys(varying[0], side) if len(varying) == 1 else [signal]
    return [signal.args[0]] if signal.func is sympy.Abs and side > 0 else [signal]
