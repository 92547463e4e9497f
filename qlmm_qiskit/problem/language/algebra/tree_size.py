"""What a tree holds, and the limits on how much."""

from functools import lru_cache

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language.messages import ExpressionError

MAX_NODES = 20_000
MAX_DEPTH = 64


@lru_cache(maxsize=1 << 16)
def _measure(expression: Expr) -> tuple[int, int]:
    """Nodes and depth with every shared part written out, which is how SymPy walks a tree."""
    parts = [_measure(argument) for argument in expression.args]
    return 1 + sum(nodes for nodes, _ in parts), 1 + max((depth for _, depth in parts), default=0)


@lru_cache(maxsize=1 << 16)
def symbols_in(expression: Expr) -> frozenset[sympy.Symbol]:
    """`free_symbols`, visiting each shared part once."""
    if expression.is_Symbol:
        return frozenset([expression])
    return frozenset().union(*map(symbols_in, expression.args))


def size_of(expression: Expr) -> int:
    return _measure(expression)[0]


def within_limits(expression: Expr) -> Expr:
    nodes, depth = _measure(expression)
    if nodes > MAX_NODES or depth > MAX_DEPTH:
        excess = f"{MAX_NODES:,} parts" if nodes > MAX_NODES else f"{MAX_DEPTH} levels"
        raise ExpressionError(
            f"written out in full, the expression has more than {excess}. Simplify the model."
        )
    return expression
