"""Put what depends on the run's span in place: inputs over time, and the values at the start."""

import bisect

import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import PREFIX
from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.problem.language import algebra, waveforms
from qlmm_qiskit.problem.language.equations import symbol
from qlmm_qiskit.problem.language.lexer import canonical
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.language.namespace import Scope
from qlmm_qiskit.problem.language.singularities import patched
from qlmm_qiskit.problem.model import TIME
from qlmm_qiskit.problem.tabulated import Definition, Stepwise, equal_breaks

Changes = dict[sympy.Symbol, Expr]
"""The new value of each unknown that a jump sets."""


class Timeline:
    """The span of a run, and what an expression as typed means along it."""

    def __init__(self, scope: Scope, start: float, end: float, grid: Grid) -> None:
        self.table, self.aggregates = scope.table, scope.aggregates
        self.start, self.end = start, end
        self.at_start: dict[sympy.Symbol, Expr] = {TIME: algebra.number(start)}
        """The initial values as typed, once they are known: before any jump at the start."""
        self.first_jump: Changes = {}
        self.last_jump: Changes = {}
        """Those at the very start and end, which the model has no `Jump` for."""
        self._inputs: dict[sympy.Symbol, Expr] = {}
        self._in_pieces: dict[sympy.Symbol, Expr] = {}
        landmarks = {start, end}
        for name, group in grid.groups.items():
            if group[0].piece_of:
                pieces = (piece.symbol for piece in group)
                whole = algebra.build(Stepwise, TIME, Definition(start, end), *pieces)
                self._in_pieces[symbol(canonical(name))] = whole
                landmarks.update(equal_breaks(start, end, len(group)))
        self._landmarks = sorted(landmarks)

    def within(self, time: float) -> float | None:
        """The time if the span holds it, or the end, break or jump that it misses by rounding."""
        slack = 1e-12 * (self.end - self.start) + 4e-16 * abs(time)
        after = bisect.bisect_left(self._landmarks, time)
        for near in self._landmarks[max(after - 1, 0) : after + 1]:
            if abs(near - time) <= slack:
                return near
        return time if self.start < time < self.end else None

    def landmark(self, time: float) -> float:
        """As `within`, for a time in the span, which later times then meet exactly."""
        met = self.within(time)
        assert met is not None
        place = bisect.bisect_left(self._landmarks, met)
        if self._landmarks[place] != met:
            self._landmarks.insert(place, met)
        return met

    def columns_in(self, expression: Expr) -> list[sympy.Symbol]:
        symbols = algebra.symbols_in(expression) - self.aggregates.keys()
        return sorted((s for s in symbols if s.name.startswith(PREFIX)), key=lambda s: s.name)

    def settled(self, expression: Expr, *, inputs: bool = True) -> Expr:
        """With readings at the start worked out, singularities patched, and columns as `inputs`."""
        symbols = algebra.symbols_in(expression)
        values = {own: self._in_pieces[own] for own in symbols & self._in_pieces.keys()}
        for own in symbols & self.aggregates.keys():
            each = self.aggregates[own]
            if each.kind == "reading" and each.time == self.start:
                moment = self.momentary(each.expression, f"`{shown(own.name)}`")
                values[own] = algebra.substitute(moment, self.at_start)
        if inputs:
            values |= {column: self._input(column) for column in self.columns_in(expression)}
        return patched(algebra.substitute(expression, values) if values else expression)

    def momentary(self, expression: Expr, user: str, *, inputs: bool = True) -> Expr:
        """As `settled`, for a `user` that needs the value at each moment of the run."""
        expression = self.settled(expression, inputs=inputs)
        for own, each in self.aggregates.items():
            if each.kind != "integral" and own in algebra.symbols_in(expression):
                remedy = "It can stand in the objective and in `at_end`."
                if each.kind == "peak":
                    remedy += " To limit a peak, `always` takes the inequality without `peak`."
                raise ExpressionError(
                    f"`{shown(own.name)}` is not known at every moment, as {user} needs. " + remedy
                )
        return expression

    def initial(self, unknown: sympy.Symbol) -> Expr:
        """The value with which the run sets out."""
        if unknown in self.first_jump:
            return algebra.substitute(self.first_jump[unknown], self.at_start)
        return self.at_start[unknown]

    def after_the_run(self, expression: Expr) -> Expr:
        """A settled expression once any jump at the very end is made."""
        is_changed = algebra.symbols_in(expression) & self.last_jump.keys()
        return algebra.substitute(expression, self.last_jump) if is_changed else expression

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
