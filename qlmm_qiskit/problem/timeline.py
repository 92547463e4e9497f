"""Put what depends on the run's span in place: inputs over time, and the values at the start."""

import bisect

import numpy as np
import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import PREFIX, Floats, name_of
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
        self.direction = 1 if start < end else -1
        self._first, self._last = sorted((start, end))
        self.cautions = scope.cautions
        self.driving_columns = {
            self.table.heading(name_of(column))
            for value in scope.values.values()
            for column in self.columns_in(value)
        }
        """Those that the equations read, helpers included."""
        self._slopes = [value for name, value in scope.values.items() if name.endswith("'")]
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
                # In the order of the run, whichever way that goes.
                clock = algebra.multiply(algebra.number(self.direction), TIME)
                span = Definition(self.direction * start + 0.0, self.direction * end + 0.0)
                whole = algebra.build(Stepwise, clock, span, *pieces)
                self._in_pieces[symbol(canonical(name))] = whole
                landmarks.update(equal_breaks(start, end, len(group)))
        self._landmarks = sorted(landmarks)

    def within(self, time: float) -> float | None:
        """The time if the span holds it, or the end, break or jump that it misses by rounding."""
        slack = 1e-12 * (self._last - self._first) + 4e-16 * abs(time)
        after = bisect.bisect_left(self._landmarks, time)
        for near in self._landmarks[max(after - 1, 0) : after + 1]:
            if abs(near - time) <= slack:
                return near
        return time if self._first < time < self._last else None

    @property
    def row_times(self) -> Floats:
        """As `within`, for each row of the table; NaN for one outside the span."""
        return np.array([self.within(time) for time in self.table.times.tolist()], float)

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

    def is_an_input(self, column: sympy.Symbol) -> bool:
        """Whether it is the time or drives a state, so that it has a value between its rows."""
        name = self.table.heading(name_of(column))
        driving = (each for slope in self._slopes for each in self.columns_in(slope))
        return name in {self.table.time, *(self.table.heading(name_of(each)) for each in driving)}

    def is_sampled_throughout(self, column: sympy.Symbol) -> bool:
        """Whether it has one value at the time of each row, from the start to the end."""
        times, cells = self.table.times, self.table.cells(column)
        if name_of(column) in self.table.matches or np.isnan(cells).any():
            return False
        return self._covers(times[0], times[-1]) and not np.diff(cells)[np.diff(times) == 0].any()

    def _covers(self, first: float, last: float) -> bool:
        slack = 1e-9 * (self._last - self._first)
        return first <= self._first + slack and last >= self._last - slack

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
        name, time = name_of(column), self.table.sure_time
        if name in self.table.matches:
            raise ExpressionError(
                "`==` and `!=` choose rows of [data], so they stand only in `sum(…)` and in jumps. "
                "To keep one series for the whole problem, use `select` in [data]."
            )
        if self.table.heading(name) == time:
            return TIME
        if column not in self._inputs:
            knots, values = self.table.curve(time, name)
            if not self._covers(knots[0], knots[-1]):
                raise ExpressionError(
                    f"`{column.name}` has values from t = {knots[0]:g} to {knots[-1]:g}, but the "
                    f"run goes from {self.start:g} to {self.end:g}. Add rows or shorten `time`. To "
                    f"hold its end values, write `interp(t, data.{time}, {column.name})`; "
                    "to compare with it row by row, put it in `sum(…)`; for doses, use "
                    f'[[jumps]] with `at = "data.{time}"`.'
                )
            first = max(bisect.bisect_right(knots, self._first) - 1, 0)
            used = slice(first, bisect.bisect_left(knots, self._last) + 1)
            self._inputs[column] = waveforms.tabulated(TIME, knots[used], values[used])
        return self._inputs[column]
