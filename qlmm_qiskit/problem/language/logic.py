"""Inequalities, and what `and`, `or` and `not` make of them."""

from dataclasses import dataclass, replace

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra


@dataclass(frozen=True)
class Inequality:
    """`larger > smaller`, or `>=` unless it is strict."""

    larger: Expr
    smaller: Expr
    strict: bool

    @property
    def margin(self) -> Expr:
        return algebra.subtract(self.larger, self.smaller)

    def negated(self) -> "Inequality":
        return Inequality(self.smaller, self.larger, not self.strict)

    def choose(self, then: Expr, otherwise: Expr) -> Expr:
        if self.strict:
            return algebra.where(self.margin, then, otherwise)
        # `Where` is strict, so the boundary goes to the right branch only by swapping them.
        return self.negated().choose(otherwise, then)


@dataclass(frozen=True)
class Junction:
    """Holds if `every` part does, or else if any does."""

    every: bool
    parts: tuple["Inequality | Junction", ...]

    @property
    def margin(self) -> Expr:
        function = sympy.Min if self.every else sympy.Max
        return algebra.extreme(function, *(part.margin for part in self.parts))

    @property
    def strict(self) -> bool:
        return (any if self.every else all)(part.strict for part in self.parts)

    def negated(self) -> "Junction":
        return replace(self, every=not self.every, parts=tuple(p.negated() for p in self.parts))

    def choose(self, then: Expr, otherwise: Expr) -> Expr:
        for part in reversed(self.parts):
            if self.every:
                then = part.choose(then, otherwise)
            else:
                otherwise = part.choose(then, otherwise)
        return then if self.every else otherwise


Test = Inequality | Junction


def compare(left: Expr, operator: str, right: Expr) -> Inequality:
    larger, smaller = (left, right) if operator[0] == ">" else (right, left)
    return Inequality(larger, smaller, strict=len(operator) == 1)
