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


def fused(graph: Graph, expression: sympy.Expr, state: Linear) -> Linear | None:
    """None unless it is costly, smooth, and defined wherever the state goes."""
    if not _WORTH_FUSING <= _work(expression) < np.inf or not state.terms:
        return None
    (symbol,), (low, high) = algebra.symbols_in(expression), graph.ranges.span(state) or (0.0, 0.0)
    size = np.abs(tape_of(expression, (symbol,))(np.linspace(low, high, 65))).max()
    if not (low < high and 0 < size < np.inf):
        return None
    # The error budget takes a function's argument and its value to be of about the size of one.
    width, size = np.exp2(np.round(np.log2([(high - low) / 4, size]))).tolist()
    curve = _curve(expression, symbol, state.constant, width, size)
    return graph.function(curve, (state - state.constant) * (1 / width)) * size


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
    if expression.is_Pow and expression.exp.is_number and float(expression.exp) in (2, 3, 4):
        return inside + (1 if float(expression.exp) == 2 else 2)
    return inside + _FUNCTION if expression.is_Pow or isinstance(expression, _SMOOTH) else np.inf
