"""Put what depends on the run's span in place: tables as inputs, and the values at the start."""

import bisect

import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import PREFIX
from qlmm_qiskit.problem.language import algebra, waveforms
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.language.namespace import Scope
from qlmm_qiskit.problem.language.singularities import patched
from qlmm_qiskit.problem.model import TIME


class Timeline:
    """The span of a run, and what an expression as typed means along it."""

    def __init__(self, scope: Scope, start: float, end: float) -> None:
        self.table, self.aggregates = scope.table, scope.aggregates
        self.start, self.end = start, end
        self.at_start: dict[sympy.Symbol, Expr] = {TIME: algebra.number(start)}
        """The initial values, once they are known."""
        self._inputs: dict[sympy.Symbol, Expr] = {}

    def within(self, time: float) -> float | None:
        """The time if the span holds it, or an end that it misses only by rounding."""
        slack = 1e-12 * (self.end - self.start) + 4e-16 * abs(time)
        if not self.start - slack <= time <= self.end + slack:
            return None
        return min(max(time, self.start), self.end)

    def columns_in(self, expression: Expr) -> list[sympy.Symbol]:
        symbols = algebra.symbols_in(expression) - self.aggregates.keys()
        return sorted((s for s in symbols if s.name.startswith(PREFIX)), key=lambda s: s.name)

    def settled(self, expression: Expr, *, inputs: bool = True) -> Expr:
        """With readings at the start worked out, singularities patched, and columns as `inputs`."""
        values = {}
        for symbol in algebra.symbols_in(expression) & self.aggregates.keys():
            each = self.aggregates[symbol]
            if each.kind == "reading" and each.time == self.start:
                moment = self.momentary(each.expression, f"`{shown(symbol.name)}`")
                values[symbol] = algebra.substitute(moment, self.at_start)
        if inputs:
            values |= {column: self._input(column) for column in self.columns_in(expression)}
        return patched(algebra.substitute(expression, values) if values else expression)

    def momentary(self, expression: Expr, user: str, *, inputs: bool = True) -> Expr:
        """As `settled`, for a `user` that needs the value at each moment of the run."""
        expression = self.settled(expression, inputs=inputs)
        for symbol, each in self.aggregates.items():
            if each.kind != "integral" and symbol in algebra.symbols_in(expression):
                remedy = "It can stand in the objective and in `at_end`."
                if each.kind == "peak":
                    remedy += " To limit a peak, `always` takes the inequality without `peak`."
                raise ExpressionError(
                    f"`{shown(symbol.name)}` is not known at every moment, as {user} needs. "
                    + remedy
                )
        return expression

    def _input(self, column: sympy.Symbol) -> Expr:
        name, time = column.name.removeprefix(PREFIX), self.table.time
        if self.table.heading(name) == time:
            return TIME
        if column not in self._inputs:
            knots, values = self.table.curve(time, name)
            late = knots[0] > self.start + 1e-9 * (self.end - self.start)
            if late or knots[-1] < self.end - 1e-9 * (self.end - self.start):
                raise ExpressionError(
                    f"`{column.name}` has values from t = {knots[0]:g} to {knots[-1]:g}, but the "
                    f"run goes from {self.start:g} to {self.end:g}. Add rows or shorten `time`. To "
                    f"hold its end values, write `interp(t, data.{time}, {column.name})`; "
                    "to compare with it row by row, put it in `sum(…)`."
                )
            first = max(bisect.bisect_right(knots, self.start) - 1, 0)
            used = slice(first, bisect.bisect_left(knots, self.end) + 1)
            self._inputs[column] = waveforms.tabulated(TIME, knots[used], values[used])
        return self._inputs[column]
