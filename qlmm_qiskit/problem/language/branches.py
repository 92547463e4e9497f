"""Trace Python's `if`, `and` and `or` on varying values, by calling once for each way through."""

from collections.abc import Callable
from contextvars import ContextVar

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra, logic
from qlmm_qiskit.problem.language.messages import ExpressionError

MAX_PATHS, _DEEPEST = 256, 24

_TOO_MANY = (
    "Python branches on varying values in too many ways to follow. Use np.where(x > 0, a, b) for "
    "`if`, & and | for `and` and `or`, and a loop of fixed length for `while`."
)
_Path = dict[logic.Test, bool]
"""The outcome of each test, in the order in which they are met."""
_PATH: ContextVar[_Path] = ContextVar("path")


def decide(test: logic.Test) -> bool:
    """The outcome on the present path. A test that is new to it holds."""
    if (path := _PATH.get(None)) is None:
        raise ExpressionError("Python cannot branch on a varying value outside a trace.")
    if test.negated() in path:
        return not path[test.negated()]
    if test not in path and len(path) >= _DEEPEST:
        raise ExpressionError(_TOO_MANY)
    return path.setdefault(test, True)


def along_every_path(call: Callable[[], list[Expr]]) -> list[Expr]:
    """What `call` gives, with each test that it makes as a `where`."""
    paths = 0

    def following(given: _Path) -> list[Expr]:
        nonlocal paths
        if (paths := paths + 1) > MAX_PATHS:
            raise ExpressionError(_TOO_MANY)
        token = _PATH.set(path := dict(given))
        try:
            values = call()
        finally:
            _PATH.reset(token)
        while len(path) > len(given):
            test, _ = path.popitem()
            others = following(path | {test: False})
            values = [_chosen(test, *pair) for pair in zip(values, others, strict=True)]
        return values

    return following({})


def _chosen(test: logic.Test, then: Expr, otherwise: Expr) -> Expr:
    """The terms that both branches have stay outside the choice, and are computed once."""
    first, second = sympy.Add.make_args(then), sympy.Add.make_args(otherwise)
    shared = [term for term in first if term in second]
    rests = (algebra.add(*(t for t in terms if t not in shared)) for terms in (first, second))
    return algebra.add(*shared, test.choose(*rests))
