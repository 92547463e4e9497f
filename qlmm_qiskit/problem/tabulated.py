"""Functions of one argument that carry their own definition: a table, or a patched formula."""

from typing import Self

import numpy as np
import sympy

ARGUMENT = sympy.Symbol("argument of a patched function", real=True)


class Definition(sympy.AtomicExpr):
    """Data inside an expression, which SymPy neither walks nor evaluates."""

    is_commutative, is_number = True, False
    __slots__ = ("content",)
    content: tuple

    def __new__(cls, *content: object) -> Self:
        made = super().__new__(cls)
        made.content = content
        return made

    def __getnewargs__(self) -> tuple:
        return self.content

    def _hashable_content(self) -> tuple:
        return self.content

    def _sympystr(self, printer: object) -> str:
        return "…"


class Interp(sympy.Function):
    """`Interp(x, Definition(knots, values))` is NumPy's `interp`: flat beyond the end knots.

    Both are tuples of floats. There are at least two knots, and they rise strictly.
    """

    nargs = 2
    is_real = True

    @property
    def knots(self) -> tuple[float, ...]:
        return self.args[1].content[0]

    @property
    def values(self) -> tuple[float, ...]:
        return self.args[1].content[1]

    @classmethod
    def eval(cls, x: sympy.Expr, table: Definition) -> sympy.Expr | None:
        return sympy.Float(float(np.interp(float(x), *table.content))) if x.is_number else None


class Patched(sympy.Function):
    """`Patched(x, Definition(formula))` is smooth through a removable singularity of its text.

    `formula` is an expression of `ARGUMENT` alone, which takes a series near that point.
    """

    nargs = 2
    is_real = True

    @property
    def formula(self) -> sympy.Expr:
        return self.args[1].content[0]
