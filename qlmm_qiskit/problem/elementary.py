"""The smooth functions of one argument that a model may hold, with the facts of each.

The language, the tape, the landmarks, the enclosures and the gates all read this table, and
derivatives come from SymPy. So a new function is one more row.
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import sympy


class Elementary(NamedTuple):
    symbolic: type[sympy.Function]
    """Its name in SymPy is its name in a problem."""
    on_number: Callable[[float], float]
    """For folding constants and for the tape, so Numba must be able to compile it."""
    shape: Literal["rising", "falling", "periodic"]
    domain: tuple[float, float] = (-math.inf, math.inf)
    """It is singular at a finite end. Elsewhere it varies on a scale of about one."""
    flat_beyond: float = math.inf
    """Past this size of its argument it is constant, to the last place of a double."""

    @property
    def name(self) -> str:
        return self.symbolic.__name__


ELEMENTARY: dict[Any, Elementary] = {
    each.symbolic: each
    for each in (
        Elementary(sympy.sin, math.sin, "periodic"),
        Elementary(sympy.cos, math.cos, "periodic"),
        Elementary(sympy.tan, math.tan, "periodic"),
        Elementary(sympy.exp, math.exp, "rising"),
        Elementary(sympy.log, math.log, "rising", (0, math.inf)),
        Elementary(sympy.tanh, math.tanh, "rising", flat_beyond=19),
        Elementary(sympy.atan, math.atan, "rising"),
        Elementary(sympy.asin, math.asin, "rising", (-1, 1)),
        Elementary(sympy.acos, math.acos, "falling", (-1, 1)),
        Elementary(sympy.erf, math.erf, "rising", flat_beyond=6),
    )
}
