"""A problem as mathematics: first-order equations, candidates and a goal, all in SymPy.

Constants and helper equations are already substituted. An expression holds only finite real
numbers, `TIME`, state and parameter symbols, sums, products, powers and `FUNCTIONS`.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import sympy

from qlmm_qiskit.problem.elementary import ELEMENTARY
from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.problem.tabulated import Interp, Patched, Stepwise

TIME = sympy.Symbol("t", real=True)


class Where(sympy.Function):
    """`Where(margin, a, b)` is `a` if `margin > 0`, else `b`."""

    nargs = 3
    is_real = True

    @classmethod
    def eval(cls, margin: sympy.Expr, then: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr | None:
        if margin.is_number:
            return then if margin > 0 else otherwise
        return then if then == otherwise else None

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        margin, then, otherwise = self.args
        return Where(margin, then.diff(symbol), otherwise.diff(symbol))


FUNCTIONS = (
    *ELEMENTARY,
    *(sympy.Abs, sympy.sign, sympy.Min, sympy.Max, Where),
    *(sympy.atan2, sympy.floor, Interp, Patched, Stepwise),
)


def scaled_by(factor: int, expression: sympy.Expr) -> sympy.Expr:
    """SymPy's product, unless it takes a number such as e^750 out of exp(750 - r)."""
    product = expression * factor
    if all(1e-300 < abs(number) < 1e300 for number in product.atoms(sympy.Float)):
        return product
    return sympy.Mul(factor, expression, evaluate=False)


@dataclass(frozen=True)
class Condition:
    """An inequality: it holds where `margin` is positive, and at zero too unless it is strict."""

    text: str
    margin: sympy.Expr
    strict: bool


@dataclass(frozen=True)
class Sum:
    """`symbol` is the sum of `expression` over some times. A reading such as x(0.4) has one.

    At `times[i]`, which lie in the span and never fall, the `columns` take the values `rows[i]`.
    """

    text: str
    symbol: sympy.Symbol
    expression: sympy.Expr
    times: tuple[float, ...]
    columns: tuple[sympy.Symbol, ...]
    rows: tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Maximum:
    """`symbol` is the largest value of `expression` from the start to the end of the run."""

    text: str
    symbol: sympy.Symbol
    expression: sympy.Expr


@dataclass(frozen=True)
class Goal:
    """The question. With `peak`, the objective is the largest value of `objective` on the way.

    The symbols of `sums` and `maxima` stand only in `at_end`, and in an objective that is no
    `peak`. A goal with `sums` has no `until`.
    """

    tolerance: float
    objective: sympy.Expr | None = None
    maximize: bool = False
    peak: bool = False
    always: tuple[Condition, ...] = ()
    at_end: tuple[Condition, ...] = ()
    until: Condition | None = None
    sums: tuple[Sum, ...] = ()
    maxima: tuple[Maximum, ...] = ()

    @property
    def conditions(self) -> list[tuple[str, Condition]]:
        """Each with its key, in the order in which their margins are listed."""
        groups = {"always": self.always, "at_end": self.at_end, "until": [self.until]}
        return [(key, each) for key, group in groups.items() for each in group if each]

    def shown(self, value: float) -> str:
        """An objective's value, with enough digits that rounding stays inside the tolerance."""
        size = min(max(1, abs(value) / self.tolerance), 1e15)
        return f"{value:.{max(math.ceil(math.log10(size)) + 2, 6)}g}"

    def weighted(self, weights: Iterable[float]) -> "Goal":
        """The same question, with each condition's margin multiplied by a whole number."""
        scaled = {
            each: replace(each, margin=scaled_by(int(weight), each.margin))
            for (_, each), weight in zip(self.conditions, weights, strict=True)
        }
        return replace(
            self,
            always=tuple(scaled[each] for each in self.always),
            at_end=tuple(scaled[each] for each in self.at_end),
            until=self.until and scaled[self.until],
        )


@dataclass(frozen=True)
class State:
    """One first-order unknown. A higher-order equation gives several, named `x`, `x'` and so on."""

    name: str
    symbol: sympy.Symbol
    derivative: sympy.Expr
    initial: sympy.Expr
    """An expression of the parameters."""
    accuracy: float | None = None
    bounds: tuple[float, float] | None = None


@dataclass(frozen=True)
class Jump:
    """At `time` every state takes its entry of `values`, which is its own symbol if it stays.

    They are expressions of the states just before, the parameters and `TIME`. A reading or a row
    of a sum at this time sees the states just before.
    """

    time: float
    values: tuple[sympy.Expr, ...]


@dataclass(frozen=True)
class Model:
    """An initial value problem over a grid of candidates, and the question asked of it."""

    states: tuple[State, ...]
    start: float
    end: float
    grid: Grid
    goal: Goal = field(kw_only=True)
    jumps: tuple[Jump, ...] = field(default=(), kw_only=True)
    """At times strictly inside the span, which rise strictly."""
    backwards: bool = field(default=False, kw_only=True)
    """The user's time falls. `TIME` and every time here are then its negative, and so rise."""

    def user_time(self, time: float) -> float:
        """A time of the model, as the problem states it."""
        return 0.0 - time if self.backwards else time
