"""A small problem to vary, and its model as plain Python functions."""

import sympy

from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.model import FUNCTIONS, TIME, Where

SPRING = {
    "equations": ["x' = v", "m*v' + c*v + k*x = 0"],
    "time": [0, 1.4],
    "initial": {"x": 0, "v": 1},
    "constants": {"m": 2, "k": 40},
    "candidates": {"c": [3, 5, 7]},
    "goal": {"minimize": "x", "tolerance": 0.001},
}


def spring(**changes):
    return Problem(**(SPRING | changes))


def value(expression, **point):
    """The expression at a point, by SymPy's code printer. `x_` stands for `x'`."""
    for node in sympy.preorder_traversal(expression):
        known = isinstance(node, (sympy.Add, sympy.Mul, sympy.Pow, sympy.Symbol, *FUNCTIONS))
        assert known or (node.is_Number and node.is_finite), node
        assert not node.is_Symbol or node.is_real
    symbols = list(expression.free_symbols | {TIME})
    where = {Where.__name__: lambda margin, then, otherwise: then if margin > 0 else otherwise}
    function = sympy.lambdify(symbols, expression, [where, "math"], dummify=True)
    point = {"t": 0.0} | point
    return function(*(point[symbol.name.replace("'", "_")] for symbol in symbols))


def slopes(problem, **point):
    return [value(state.derivative, **point) for state in problem.model.states]
