"""What an expression comes to in each row of a table, as far as the row alone decides it."""

from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import Floats, Indices
from qlmm_qiskit.problem.data.matching import Mask
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.model import Where
from qlmm_qiskit.problem.tabulated import Interp

_JOINED: dict[type, Callable[..., Any]] = {
    sympy.Add: np.add,
    sympy.Mul: np.multiply,
    sympy.Min: np.minimum,
    sympy.Max: np.maximum,
}
_APPLIED: dict[type, Callable[..., Any]] = {
    **{getattr(sympy, n): getattr(np, n) for n in ("sin", "cos", "tan", "exp", "log", "tanh")},
    **{getattr(sympy, f"a{n}"): getattr(np, f"arc{n}") for n in ("sin", "cos", "tan", "tan2")},
    **{sympy.Pow: np.power, sympy.Abs: np.abs, sympy.sign: np.sign, sympy.floor: np.floor},
    Where: lambda margin, a, b: np.where(np.isnan(margin), np.nan, np.where(margin > 0, a, b)),
}


class RowValues:
    """Evaluates on all rows at once, from the `cells` of the symbols that the rows give."""

    def __init__(self, cells: Mapping[sympy.Symbol, Floats], count: int) -> None:
        self._count = count
        self._known: dict[Expr, Floats | None] = dict(cells)
        self._undefined: dict[Expr, Mask] = {}

    def of(self, node: Expr) -> Floats | None:
        """None if it needs more than the row."""
        if node not in self._known:
            with np.errstate(all="ignore"):
                self._known[node] = self._evaluated(node)
        return self._known[node]

    def _evaluated(self, node: Expr) -> Floats | None:
        if node.is_Number:
            return np.broadcast_to(float(node), self._count)
        if node.func is Interp and (inner := self.of(node.args[0])) is not None:
            return np.interp(inner, node.knots, node.values)
        parts = [self.of(part) for part in node.args]
        if any(part is None for part in parts):
            return None
        if node.func in _JOINED:
            return reduce(_JOINED[node.func], parts)
        return _APPLIED[node.func](*parts) if node.func in _APPLIED else None

    def undefined(self, node: Expr) -> Mask:
        """The rows in which it has no finite value, whatever the states and the candidate are."""
        if node not in self._undefined:
            self._undefined[node] = self._without_value(node)
        return self._undefined[node]

    def _without_value(self, node: Expr) -> Mask:
        if (values := self.of(node)) is not None:
            return ~np.isfinite(values)
        if node.func is Where:
            test, then, otherwise = map(self.undefined, node.args)
            margin = self.of(node.args[0])
            return test | (
                then & otherwise if margin is None else np.where(margin > 0, then, otherwise)
            )
        found = reduce(np.logical_or, map(self.undefined, node.args), np.zeros(self._count, bool))
        if node.func is sympy.log or (node.is_Pow and node.exp.is_Number and node.exp < 0):
            for factor in sympy.Mul.make_args(node.args[0]):
                if (values := self.of(factor)) is not None:
                    found = found | (values == 0)
        return found

    def by_branch(
        self, expression: Expr, is_settled: Callable[[Expr], Mask | bool]
    ) -> dict[Expr, Indices]:
        """The expression with the branches that rows take, each with those rows.

        `is_settled` says in which rows to settle a `where` with a given margin.
        """
        margins = {
            node.args[0]: values
            for node in nodes_of(expression)
            if node.func is Where and (values := self.of(node.args[0])) is not None
        }
        if not margins:
            return {expression: np.arange(self._count)}
        sides = np.column_stack(
            [
                np.where(is_settled(margin) & ~np.isnan(values), np.where(values > 0, 1, 2), 0)
                for margin, values in margins.items()
            ]
        ).astype(np.int8)
        rows: dict[bytes, list[int]] = {}
        for row, pattern in enumerate(sides):
            rows.setdefault(pattern.tobytes(), []).append(row)
        groups: dict[Expr, list[int]] = {}
        for key, group in rows.items():
            taken = _taking(expression, dict(zip(margins, key, strict=True)))
            groups.setdefault(taken, []).extend(group)
        return {taken: np.sort(group) for taken, group in groups.items()}


def _taking(expression: Expr, branches: Mapping[Expr, int]) -> Expr:
    @cache
    def rebuilt(node: Expr) -> Expr:
        if node.func is Where and (branch := branches.get(node.args[0])):
            return rebuilt(node.args[branch])
        parts = tuple(map(rebuilt, node.args))
        return node if parts == node.args else algebra.build(node.func, *parts)

    return rebuilt(expression)


def nodes_of(expression: Expr) -> list[Expr]:
    """Each subexpression once."""
    nodes, seen = [expression], {expression}
    for node in nodes:
        fresh = [part for part in dict.fromkeys(node.args) if part not in seen]
        seen.update(fresh)
        nodes += fresh
    return nodes
