"""NumPy's functions of whole arrays that would otherwise ask a tracer for its value."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sympy import Expr

from qlmm_qiskit.problem.language import linear, waveforms
from qlmm_qiskit.problem.language.tracer import (
    elementwise,
    expression_of,
    objects,
    record,
    test_of,
    traced,
)


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    def choose(test: Any, *branches: Any) -> Expr:
        return test_of(test).choose(*map(expression_of, branches))

    return elementwise(choose, condition, then, otherwise)


def _clip(value: Any, a_min: Any = None, a_max: Any = None) -> Any:
    value = value if a_min is None else record("max", value, a_min)
    return value if a_max is None else record("min", value, a_max)


def _extreme(name: str) -> Callable[..., Any]:
    pairwise = np.frompyfunc(lambda a, b: record(name, a, b), 2, 1)
    return lambda values, axis=None: traced(pairwise.reduce(objects(values), axis=axis))


def _norm(values: Any, axis: int | None = None) -> Any:
    squares = record("real", values) ** 2 + record("imag", values) ** 2
    return np.sum(objects(squares), axis=axis) ** 0.5


def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    knots, values = (
        [item if isinstance(item, float) else expression_of(item) for item in items]
        for items in (xp, fp)
    )
    result = elementwise(lambda at: waveforms.interp(expression_of(at), knots, values), x)
    result = result if left is None else _where(x < float(knots[0]), left, result)
    return result if right is None else _where(x > float(knots[-1]), right, result)


def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(condition, choice, default)
    return default


def _piecewise(x: Any, condlist: Any, funclist: Any) -> Any:
    """Where conditions overlap, NumPy takes the last."""
    pieces = [piece(x) if callable(piece) else piece for piece in funclist]
    otherwise = pieces.pop() if len(pieces) > len(condlist) else 0
    return _select(condlist[::-1], pieces[::-1], otherwise)


def _solve(matrix: Any, right: Any) -> Any:
    if np.ndim(right) == 2:
        return traced(np.array([_solve(matrix, column) for column in objects(right).T]).T)
    rows = [[expression_of(entry) for entry in row] for row in matrix]
    solution = linear.solve(rows, [expression_of(entry) for entry in right])
    return elementwise(lambda value: value, solution).reshape(np.shape(right))


ARRAY_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.piecewise: _piecewise,
    np.clip: _clip,
    np.interp: _interp,
    np.real: partial(record, "real"),
    np.imag: partial(record, "imag"),
    np.angle: partial(record, "angle"),
    np.sinc: lambda x: np.sin(np.pi * x) / (np.pi * x),
    np.max: _extreme("max"),
    np.min: _extreme("min"),
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda matrix: _solve(matrix, np.eye(len(matrix))),
}
