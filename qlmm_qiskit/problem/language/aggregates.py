"""Values that belong to a whole run or to one time of it: a symbol stands for each."""

from dataclasses import dataclass, replace
from typing import Literal

import sympy
from sympy import Expr

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.messages import ExpressionError, shown

Kind = Literal["integral", "peak", "sum", "reading"]


@dataclass(frozen=True)
class Aggregate:
    """`integral`, `peak` or `sum` of an expression, or its `reading` at `time`."""

    kind: Kind
    expression: Expr
    time: float = 0.0


class Aggregates(dict[sympy.Symbol, Aggregate]):
    """Each under a symbol that is named as it was first typed. Inner ones come first."""

    def symbol_for(self, aggregate: Aggregate, text: str) -> sympy.Symbol:
        for symbol, known in self.items():
            if known == aggregate:
                return symbol
        if len(self) >= 512:
            raise ExpressionError(
                f"`{shown(text)}` makes more than 512 readings, sums, peaks and integrals, the "
                "limit. Put measurements in [data], and use one `sum(…)`."
            )
        symbol = sympy.Symbol(" ".join(text.split()), real=True)
        self[symbol] = aggregate
        return symbol

    def substitute(self, values: dict[sympy.Symbol, Expr]) -> None:
        for symbol, each in self.items():
            if algebra.symbols_in(each.expression) & values.keys():
                self[symbol] = replace(each, expression=algebra.substitute(each.expression, values))

    def used_by(self, *expressions: Expr) -> list[sympy.Symbol]:
        """Those in the expressions or inside each other, in their order."""
        used = set().union(*map(algebra.symbols_in, expressions))
        for symbol in reversed(self):
            if symbol in used:
                used |= algebra.symbols_in(self[symbol].expression)
        return [symbol for symbol in self if symbol in used]
