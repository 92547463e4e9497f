"""A smooth formula of one state, such as exp(-E/T), as one function in place of a chain of them."""

from functools import lru_cache

import numpy as np
import sympy

from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.rewriting import Curve, tape_of
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.tabulated import ARGUMENT

_SMOOTH = (sympy.sin, sympy.cos, sympy.exp, sympy.log, sympy.tanh, sympy.atan)
# In products of two registers. A fitted function costs about as much as any one that it replaces.
_FUNCTION, _WORTH_FUSING = 2, 3
_POINTS, _SLOWLY = 1025, 0.25


def fused(graph: Graph, expression: sympy.Expr, state: Linear) -> Linear | None:
    """None unless it is costly, smooth, and defined wherever the state goes."""
    if not _WORTH_FUSING <= _work(expression) < np.inf or not state.terms:
        return None
    (symbol,), (low, high) = algebra.symbols_in(expression), graph.ranges.span(state) or (0.0, 0.0)
    size = np.abs(tape_of(expression, (symbol,))(np.linspace(low, high, 65))).max()
    if not (low < high and 0 < size < np.inf):
        return None
    if graph.ranges.adopts("resolved_fits") and _may_hide_a_spike(expression, low, high):
        return None
    # The error budget takes a function's argument and its value to be of about the size of one.
    width, size = np.exp2(np.round(np.log2([(high - low) / 4, size]))).tolist()
    curve = _curve(expression, symbol, state.constant, width, size)
    return graph.function(curve, (state - state.constant) * (1 / width)) * size


def _may_hide_a_spike(expression: sympy.Expr, low: float, high: float) -> bool:
    """A fit sees only some points. Nothing lies between them if every operand moves slowly."""
    room = (high - low) / 8
    points, (absolute, relative) = (
        np.linspace(low - room, high + room, _POINTS),
        _operands(expression),
    )
    symbols = tuple(algebra.symbols_in(expression))
    values = np.array([tape_of(each, symbols)(points)[0] for each in (*absolute, *relative)])
    values = values.reshape(-1, _POINTS)
    sizes = np.minimum(abs(values[:, 1:]), abs(values[:, :-1]))
    sizes[: len(absolute)] = 1
    return bool((abs(np.diff(values)) > _SLOWLY * sizes).any())


@lru_cache(maxsize=1024)
def _operands(expression: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """Those whose changes matter as they are, and those whose changes matter beside their size."""
    absolute, relative = [], []
    for part in sympy.preorder_traversal(expression):
        if isinstance(part, sympy.log) or (part.is_Pow and not _is_polynomial(part)):
            relative.append(part.args[0])
            absolute += [part.exp] if part.is_Pow else []
        elif part.is_Function:
            absolute.append(part.args[0])
    return absolute, relative


def _is_polynomial(power: sympy.Expr) -> bool:
    return bool(power.exp.is_number) and float(power.exp) in (2, 3, 4)


@lru_cache(maxsize=8)
def may_gain(model: Model) -> bool:
    """Whether the equations hold a quotient or a function at all."""
    slopes = [state.derivative for state in model.states]
    powers = [power.exp for slope in slopes for power in slope.atoms(sympy.Pow)]
    return any(each.is_negative for each in powers) or any(each.has(*_SMOOTH) for each in slopes)


@lru_cache(maxsize=1024)
def _curve(
    expression: sympy.Expr, symbol: sympy.Symbol, offset: float, width: float, size: float
) -> Curve:
    with sympy.evaluate(False):
        formula = expression.xreplace({symbol: ARGUMENT * width + offset}) * (1 / size)
    return Curve(formula, f"a formula of {symbol}")


@lru_cache(maxsize=4096)
def _work(expression: sympy.Expr) -> float:
    """Infinite if it has a kink or a jump."""
    varying = [part for part in expression.args if algebra.symbols_in(part)]
    inside = sum(map(_work, varying))
    if expression.is_Add or not varying:
        return inside
    if expression.is_Mul:
        return inside + len(varying) - 1
    if expression.is_Pow and _is_polynomial(expression):
        return inside + (1 if float(expression.exp) == 2 else 2)
    return inside + _FUNCTION if expression.is_Pow or isinstance(expression, _SMOOTH) else np.inf
