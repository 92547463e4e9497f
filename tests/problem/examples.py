"""A small problem to vary, and its model as plain Python functions."""

import math
from itertools import pairwise

import numpy as np
import sympy
from scipy.integrate import solve_ivp

from qlmm_qiskit.problem import Problem
from qlmm_qiskit.problem.model import TIME, Where
from qlmm_qiskit.problem.tabulated import ARGUMENT, Interp, Patched, Stepwise

_OPERATIONS = {
    sympy.Add: lambda *terms: math.fsum(terms),
    sympy.Mul: lambda *factors: math.prod(factors),
    sympy.Pow: math.pow,
    **{sympy.Abs: abs, sympy.sign: np.sign, sympy.Min: min, sympy.Max: max},
    **{
        getattr(sympy, name): getattr(math, name)
        for name in (
            "sin",
            "cos",
            "tan",
            "exp",
            "log",
            "tanh",
            "atan",
            "atan2",
            "asin",
            "acos",
            "floor",
        )
    },
}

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
    """The expression at a point, if it holds only what a model may. `x_` stands for `x'`."""

    def walk(node, known):
        if node.is_Symbol:
            assert node.is_real
            return known[node.name if node.name in known else node.name.replace("'", "_")]
        if node.is_Number:
            assert node.is_finite
            return float(node)
        if node.func is Where:
            return walk(node.args[1 if walk(node.args[0], known) > 0 else 2], known)
        if node.func is Interp:
            return np.interp(walk(node.args[0], known), node.knots, node.values)
        if node.func is Stepwise:
            return walk(node.pieces[sum(each <= known["t"] for each in node.breaks)], known)
        if node.func is Patched:
            return walk(node.formula, {ARGUMENT.name: walk(node.args[0], known)})
        return _OPERATIONS[node.func](*(walk(part, known) for part in node.args))

    return walk(expression, {TIME.name: 0.0} | point)


def objective(problem, **parameters):
    """What the model says of one candidate, with SciPy to solve it."""
    model, goal = problem.model, problem.model.goal
    names = [state.name for state in model.states]

    def at(t, y):
        return dict(zip(names, y, strict=True), t=t) | parameters

    start = [value(state.initial, **parameters) for state in model.states]
    times, stretches = [jump.time for jump in model.jumps], []
    for first, last in pairwise([model.start, *times, model.end]):
        if stretches:
            before = at(first, stretches[-1](first))
            start = [value(each, **before) for each in model.jumps[len(stretches) - 1].values]
        stretches.append(
            solve_ivp(
                lambda t, y: slopes(problem, **at(t, y)),
                (first, last),
                start,
                "DOP853",
                dense_output=True,
                rtol=1e-8,
                atol=1e-10,
            ).sol
        )

    def path(t):
        return stretches[sum(time < t for time in times)](t)

    def peak(expression):
        return max(
            value(expression, **at(t, path(t))) for t in np.linspace(model.start, model.end, 501)
        )

    if goal.peak:
        return peak(goal.objective)
    known = {each.symbol.name: peak(each.expression) for each in goal.maxima}
    for each in goal.sums:
        columns = [column.name for column in each.columns]
        known[each.symbol.name] = sum(
            value(each.expression, **at(t, path(t)), **dict(zip(columns, row, strict=True)))
            for t, row in zip(each.times, each.rows, strict=True)
        )
    return value(goal.objective, **at(model.end, path(model.end)), **known)


def decay(goal="y", **changes):
    """y = 2 exp(-k t), from 0 to 1. `goal` is the objective, or else the table's other keys."""
    goal = {"minimize": goal} if isinstance(goal, str) else goal
    problem = {"equations": ["y' = -k*y"], "time": [0, 1], "initial": {"y": 2}}
    problem |= {"candidates": {"k": [1, 2]}, "goal": {"tolerance": 0.01} | goal}
    return Problem(**(problem | changes))


def slopes(problem, **point):
    return [value(state.derivative, **point) for state in problem.model.states]
