"""Functions that carry their own definition: a table, a patched formula, or equal stretches."""

import bisect
from fractions import Fraction
from functools import lru_cache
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


class Stepwise(sympy.Function):
    """`Stepwise(t, Definition(start, end), p0, p1, …)` is p_i on the i-th of equal stretches.

    Each is closed on the left, and the first and the last go on beyond the ends.
    """

    is_real = True

    @property
    def pieces(self) -> tuple[sympy.Expr, ...]:
        return self.args[2:]

    @property
    def breaks(self) -> tuple[float, ...]:
        """The times at which the pieces after the first begin."""
        start, end = self.args[1].content
        return equal_breaks(start, end, len(self.pieces))

    @classmethod
    def eval(cls, time: sympy.Expr, span: Definition, *pieces: sympy.Expr) -> sympy.Expr | None:
        if time.is_number:
            start, end = span.content
            return pieces[bisect.bisect_right(equal_breaks(start, end, len(pieces)), float(time))]
        return pieces[0] if len(set(pieces)) == 1 else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return Stepwise(*self.args[:2], *(piece.diff(symbol) for piece in self.pieces))


@lru_cache
def equal_breaks(start: float, end: float, count: int) -> tuple[float, ...]:
    """Worked out in decimals, so that each is the number that a person would type for it."""
    first, last = Fraction(str(start)), Fraction(str(end))
    return tuple(float(first + (last - first) * index / count) for index in range(1, count))
