"""Which rows of the table a `sum` takes, and what it adds for each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import Floats, Indices, name_of, no_row
from qlmm_qiskit.problem.data.matching import Mask
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.messages import ExpressionError, listing
from qlmm_qiskit.problem.model import TIME, Where
from qlmm_qiskit.problem.row_values import RowValues, nodes_of
from qlmm_qiskit.problem.timeline import Timeline

MAX_TERMS = 64


@dataclass(frozen=True)
class Term:
    """What a sum adds at each of some times, where the columns take the values of `rows`."""

    expression: Expr
    times: list[float]
    columns: tuple[sympy.Symbol, ...] = ()
    rows: tuple[tuple[float, ...], ...] = ((),)


class SummedRows:
    """One sum over the table. `text` is how a message quotes it."""

    def __init__(self, expression: Expr, text: str, timeline: Timeline) -> None:
        self._expression, self._text, self._timeline = expression, text, timeline
        self._table = table = timeline.table
        self._times = timeline.row_times
        self._cells = {column: table.cells(column) for column in timeline.columns_in(expression)}
        self._bridge_inputs()
        self._values = RowValues(self._cells | {TIME: table.times}, len(self._times))
        complete = self._filled(expression)
        # A whole row in the run is left to the gates, as released designs have it.
        is_unusual = ~complete | np.isnan(self._times)
        branches = self._values.by_branch(
            expression, lambda margin: self._is_a_match(margin) or is_unusual
        )
        self.taken: Mask = complete.copy()
        """The rows that have what the sum needs, with those for which it adds 0."""
        self._groups: dict[Expr, Indices] = {}
        for term, rows in branches.items():
            if term != algebra.ZERO and len(rows := rows[self._filled(term)[rows]]):
                self._groups[term] = rows
                self.taken[rows] = True
        self._branches = branches
        self.zeroed = int(self.taken[branches.get(algebra.ZERO, [])].sum())
        """How many of those rows its conditions give 0 for."""

    @property
    def is_a_count(self) -> bool:
        """Whether it adds only numbers that conditions on the row choose, as `sum(1)` does."""
        parts = [self._expression]
        for part in parts:
            if part.func is Where and self._values.of(part.args[0]) is not None:
                parts += part.args[1:]
            elif not part.is_Number:
                return False
        return True

    @property
    def counts_all(self) -> bool:
        return self._expression.is_Number

    def count(self, among: Mask) -> float:
        values = self._values.of(self._expression)
        assert values is not None
        return float(values[among & self.taken].sum())

    def terms(self) -> Iterator[Term]:
        if not self._groups and not self.is_a_count and self._cells:
            if self.taken.any():
                raise ExpressionError(
                    f"{self._text} takes no row of [data]: its conditions leave out every one that "
                    "has values. Check them against the table."
                )
            raise ExpressionError(no_row(map(name_of, self._cells)))
        if len(self._groups) > MAX_TERMS:
            raise ExpressionError(
                f"{self._text} has more than {MAX_TERMS} different terms, the limit. Put what "
                "differs between the rows in a column of numbers."
            )
        for term, rows in self._groups.items():
            self._check(term, rows)
            self._table.used[rows] = True
            columns = self._timeline.columns_in(term)
            cells = (
                np.array([self._cells[c][rows] for c in columns]).reshape(len(columns), len(rows)).T
            )
            times = self._times[rows].tolist()
            yield Term(term, times, tuple(columns), tuple(map(tuple, cells.tolist())))

    def cautions(self) -> Iterator[str]:
        """Where an empty cell costs a measurement that stands beside it."""
        for term, rows in self._branches.items():
            lost = rows[~self._filled(term)[rows]]
            for column in sorted(self._measured(term) if len(lost) else (), key=str):
                if len(held := lost[~np.isnan(self._cells[column][lost])]):
                    empty = [
                        each.name
                        for each in self._timeline.columns_in(term)
                        if np.isnan(self._cells[each][held[0]])
                    ]
                    yield (
                        f"{self._text} leaves out {len(held):,} of the values of `{column.name}`, "
                        f"such as that in {self._table.row_name(held[0])}, for want of "
                        f"{listing(empty)}. Give each measured series a sum of its own, and write "
                        f"an input as `interp(t, data.{self._table.time}, {empty[0]})`."
                    )
                    return

    def _filled(self, term: Expr) -> Mask:
        filled = np.ones(len(self._times), bool)
        for column in self._timeline.columns_in(term):
            filled &= ~np.isnan(self._cells[column])
        return filled

    def _is_a_match(self, margin: Expr) -> bool:
        return any(name_of(each) in self._table.matches for each in algebra.symbols_in(margin))

    def _differences(self, expression: Expr) -> Iterator[tuple[set[sympy.Symbol], Expr]]:
        """Where the model meets columns, as in `y - data.y` and `y/data.y - 1`."""
        for node in nodes_of(expression):
            if node.is_Add and self._values_only(node) is None:
                parts = list(node.args)
                if len(parts) == 2 and parts[0].is_Number:
                    parts = [f for f in sympy.Mul.make_args(parts[1]) if f.is_Pow and f.exp == -1]
                yield set().union(*(self._values_only(part) or () for part in parts)), node

    def _values_only(self, node: Expr) -> set[sympy.Symbol] | None:
        symbols = algebra.symbols_in(node) - {TIME}
        return set(symbols) if symbols <= self._cells.keys() else None

    def _measured(self, term: Expr) -> set[sympy.Symbol]:
        met = set().union(*(columns for columns, _ in self._differences(term)))
        is_time = {each for each in met if self._table.heading(name_of(each)) == self._table.time}
        return met - is_time - self._inputs

    def _bridge_inputs(self) -> None:
        """An input is a column that the equations read, in what is compared with another."""
        driving, table = self._timeline.driving_columns, self._table
        self._inputs = {
            column
            for columns, node in self._differences(self._expression)
            if {table.heading(name_of(each)) for each in columns} - driving - {table.time}
            for column in self._timeline.columns_in(node)
            if table.heading(name_of(column)) in driving
        }
        for column in self._inputs:
            if np.isnan(cells := self._cells[column]).any():
                knots, values = table.curve(table.time, name_of(column))
                between = np.interp(table.times, knots, values, np.nan, np.nan)
                self._cells[column] = np.where(np.isnan(cells), between, cells)

    def _check(self, term: Expr, rows: Indices) -> None:
        timeline, table = self._timeline, self._table
        for row in rows[np.isnan(self._times[rows])][:1]:
            raise ExpressionError(
                f"{self._text} has a row of [data] at t = {table.times[row]:.10g}, outside the run "
                f"from {timeline.start:g} to {timeline.end:g}. Widen `time`, or remove "
                f"{table.row_name(row).rpartition(' (')[0]}."
            )
        faulty = self._values.undefined(term)[rows]
        first = rows[self._times[rows] == timeline.start]
        known: dict[sympy.Symbol, Floats] = {c: cells[first] for c, cells in self._cells.items()}
        for own, value in timeline.at_start.items():
            if value.is_Number:
                known[own] = np.full(len(first), float(value))
        at_start = RowValues(known, len(first)).undefined(term)
        for row in np.sort(np.concatenate([rows[faulty], first[at_start]]))[:1]:
            cells = {c.name: self._cells[c][row] for c in timeline.columns_in(term)}
            if not faulty[np.searchsorted(rows, row)]:
                states = algebra.symbols_in(term) & known.keys() - {TIME, *self._cells}
                cells |= {own.name: known[own][0] for own in sorted(states, key=str)}
            values = " and ".join(f"{name} = {value:g}" for name, value in cells.items())
            raise ExpressionError(
                f"{self._text} has no finite value in {table.row_name(row)}"
                f"{f', where {values}' * bool(values)}. Remove the row, or leave it out with "
                f"`sum(where(t != {float(table.times[row])!r}, …, 0))`."
            )
