"""Jumps that take their times or their amounts from the rows of `[data]`."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy
from sympy import Expr

from qlmm_qiskit.problem.data.columns import Floats, Indices
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.messages import ExpressionError, shown
from qlmm_qiskit.problem.language.syntax import Node
from qlmm_qiskit.problem.model import TIME
from qlmm_qiskit.problem.row_values import RowValues
from qlmm_qiskit.problem.timeline import Timeline

Timed = dict[float, Expr]
"""A state's new value at each time."""


def row_times(at: Expr, timeline: Timeline) -> Floats:
    """What an `at` that reads columns gives in each row; NaN where it needs an empty cell."""
    table = timeline.table
    cells = {column: table.cells(column) for column in timeline.columns_in(at)}
    times = RowValues(cells, len(table.used)).of(at)
    if times is None:
        raise ExpressionError(
            "a row's time may depend only on its columns and on constants, as in "
            '`at = "data.TIME + 0.5"`.'
        )
    return times


def at_rows(
    lines: Mapping[sympy.Symbol, Expr], times: Floats, timeline: Timeline, limit: int
) -> dict[sympy.Symbol, Timed]:
    """A jump at each row that has a time, and an amount for any line that reads one."""
    table, rows = timeline.table, np.flatnonzero(~np.isnan(times))
    amounts = {own: _filled(line, rows, times, timeline) for own, line in lines.items()}
    if reading := [own for own, line in lines.items() if timeline.columns_in(line)]:
        dosed = [each for own in reading for each in amounts[own].values()]
        rows = np.concatenate([rows[:0], *dosed])
    jumps = {}
    for own, groups in amounts.items():
        kept = {line: np.intersect1d(each, rows) for line, each in groups.items()}
        changes = _changes(own, kept, timeline, limit)
        for row in changes:
            if timeline.within(times[row]) is None:
                raise ExpressionError(
                    f"{table.row_name(row)} has a jump at t = {times[row]:.10g}, outside the run "
                    f"from {timeline.start:g} to {timeline.end:g}. Widen `time`, or remove the row."
                )
        met = {row: timeline.landmark(float(times[row])) for row in changes}
        jumps[own] = _by_time(own, changes, met, timeline)
    if not any(jumps.values()):
        raise ExpressionError(
            "no row of [data] makes a jump: each has an empty cell or changes nothing. Check the "
            "columns, or remove this table."
        )
    return jumps


def at_set_times(
    own: sympy.Symbol, line: Expr, times: Sequence[float], timeline: Timeline, limit: int
) -> Timed | None:
    """From the rows at those times; None if the columns are inputs, known at every time."""
    table, columns = timeline.table, timeline.columns_in(line)
    amounts = [c for c in columns if not timeline.is_an_input(c)]
    if not amounts:
        return None
    met = timeline.row_times
    rows = np.flatnonzero(np.isin(met, times))
    missing = sorted({*times} - {*met[rows].tolist()})
    if all(timeline.is_sampled_throughout(column) for column in amounts):
        if missing:
            timeline.cautions.append(
                f"[[jumps]] {shown(own.name)}: no row of [data] is at t = {missing[0]:g}, so "
                f"`{amounts[0].name}` is interpolated there. For a jump at each row, write "
                f'`at = "data.{table.time}"`; to interpolate without this warning, '
                f"`interp(t, data.{table.time}, {amounts[0].name})`."
            )
        return None
    if missing:
        raise ExpressionError(
            f"no row of [data] is at t = {missing[0]:g}, so `{amounts[0].name}` has no value for "
            f'that jump. Add the row, or for a jump at each row write `at = "data.{table.time}"`.'
        )
    changes = _changes(own, _filled(line, rows, met, timeline), timeline, limit)
    return _by_time(own, changes, {row: float(met[row]) for row in changes}, timeline)


def bridged_amounts(tree: Node, times: Sequence[float], timeline: Timeline) -> Iterator[str]:
    """Warnings of an `interp` in a jump that makes an amount out of an empty cell."""
    table = timeline.table
    if tree.text == "interp" and [part.kind for part in tree.parts[1:]] == ["column"] * 2:
        knots, name = (table.heading(part.text) for part in tree.parts[1:])
        if (
            knots == table.time
            and tree.parts[0].text == "t"
            and name not in timeline.driving_columns
        ):
            filled = ~np.isnan(table.column(name))
            blank = np.isin(table.times, times) & ~np.isin(table.times, table.times[filled])
            for row in np.flatnonzero(blank)[:1]:
                yield (
                    f"`data.{name}` is empty in {table.row_name(row)}, and `interp` makes a jump "
                    f"there from the other rows. For none, write `data.{name}` by itself."
                )
    for part in tree.parts:
        yield from bridged_amounts(part, times, timeline)


def _filled(line: Expr, rows: Indices, times: Floats, timeline: Timeline) -> dict[Expr, Indices]:
    """The branches that the rows take, each with the rows that have the amounts for it."""
    cells = {column: timeline.table.cells(column)[rows] for column in timeline.columns_in(line)}
    values = RowValues(cells | {TIME: times[rows]}, len(rows))
    groups = {}
    for branch, places in values.by_branch(line, lambda _: True).items():
        for column in timeline.columns_in(branch):
            if not timeline.is_an_input(column):
                places = places[~np.isnan(cells[column][places])]
        groups[branch] = rows[places]
    return groups


def _changes(
    own: sympy.Symbol, groups: Mapping[Expr, Indices], timeline: Timeline, limit: int
) -> dict[int, Expr]:
    """The new value in each row that changes the state."""
    table, changes = timeline.table, {}
    for branch, rows in groups.items():
        cells = {column: table.cells(column) for column in timeline.columns_in(branch)}
        made: dict[bytes, Expr] = {}
        for row in rows.tolist():
            given = {c: each[row] for c, each in cells.items() if not np.isnan(each[row])}
            key = np.array([each[row] for each in cells.values()]).tobytes()
            if key not in made:
                try:
                    numbers = {column: algebra.number(float(v)) for column, v in given.items()}
                    made[key] = algebra.substitute(branch, numbers)
                except ExpressionError as error:
                    raise ExpressionError(f"in {table.row_name(row)}, {error}") from None
            if made[key] != own:
                changes[row] = made[key]
                if len(changes) > limit:
                    raise ExpressionError(
                        f"the rows make more than {limit:,} jumps, the limit. Keep fewer with "
                        "`select` in [data], or write a steady rate."
                    )
    return dict(sorted(changes.items()))


def _by_time(
    own: sympy.Symbol, changes: Mapping[int, Expr], met: Mapping[int, float], timeline: Timeline
) -> Timed:
    table, first = timeline.table, dict[float, int]()
    for row in changes:
        if (earlier := first.setdefault(met[row], row)) != row:
            raise ExpressionError(
                f"{table.row_name(earlier)} and row {table.source.rows[row]} both set "
                f"`{shown(own.name)}` at one time. Keep one series with `select` in [data], or "
                "put the whole amount in one row."
            )
    table.used[list(changes)] = True
    return {time: changes[row] for time, row in first.items()}
