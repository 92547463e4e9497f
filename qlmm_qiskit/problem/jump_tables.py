"""The `[[jumps]]` tables, to the new values of the unknowns at each time."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem import row_jumps
from qlmm_qiskit.problem.data.columns import Floats
from qlmm_qiskit.problem.file_keys import quantity
from qlmm_qiskit.problem.keys import by_state
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.equations import symbol
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown
from qlmm_qiskit.problem.language.namespace import MAX_TERMS, Formula
from qlmm_qiskit.problem.model import TIME
from qlmm_qiskit.problem.quantities import Reader
from qlmm_qiskit.problem.schema import KeyPath, place_of
from qlmm_qiskit.problem.timeline import Changes, Timeline

MAX_JUMPS = 1000

_TOO_MANY = f"more than {MAX_JUMPS:,} jumps, the limit. Shorten `time`, or write a steady rate."
_AT_AN_EVENT = "A jump is at set times, not at an event; `where(…)` in its value can skip one."


@dataclass(frozen=True)
class Assignment:
    """One state's line in one table."""

    times: Sequence[float]
    unknown: sympy.Symbol
    formula: Formula
    expression: Expr


def read_assignments(
    tables: Sequence[Mapping[str, Any]], states: Collection[str], timeline: Timeline, reader: Reader
) -> list[Assignment]:
    assignments = []
    for number, table in enumerate(tables):
        path = ("jumps", number)
        rows = _row_times(table, path, timeline, reader)
        times = _times(table, path, timeline, reader) if rows is None else []
        lines = {key: value for key, value in table.items() if key not in ("at", "every")}
        if not lines:
            raise InputError(
                f'{place_of(path)}: no state is set. Add a line such as `x = "x + 1"`.'
            )
        formulas = {}
        for name, given in by_state(lines, path, states).items():
            try:
                value = quantity(given)
            except ValueError as error:
                raise InputError(f"{place_of((*path, name))}: {error}.") from None
            formulas[symbol(name)] = reader.formula(value, (*path, name))
        values = {own: reader.scope.evaluate(formula) for own, formula in formulas.items()}
        with located(place_of(path)):
            by_row = {} if rows is None else row_jumps.at_rows(values, rows, timeline, MAX_JUMPS)
        for own, formula in formulas.items():
            with located(formula.place, formula.text):
                timed = by_row.get(own)
                if timed is None:
                    timed = row_jumps.at_set_times(own, values[own], times, timeline, MAX_JUMPS)
                at = times if timed is None else list(timed)
                bridged = row_jumps.bridged_amounts(formula.tree, at, timeline)
                timeline.cautions += (f"{formula.place}: {each}" for each in bridged)
            if timed is None:
                assignments.append(Assignment(times, own, formula, values[own]))
            else:
                assignments += (Assignment([t], own, formula, new) for t, new in timed.items())
        if sum(len(each.times) for each in assignments) > MAX_JUMPS * (len(states) + 1):
            raise InputError(f"[[jumps]]: the tables set states twice, or make {_TOO_MANY}")
    return assignments


def changes_by_time(assignments: Sequence[Assignment], timeline: Timeline) -> dict[float, Changes]:
    """In rising order, with each jump's own time for `t`."""
    changes: dict[float, Changes] = {}
    terms = 0
    for each in assignments:
        with located(each.formula.place, each.formula.text):
            value = timeline.momentary(each.expression, "a jump")
            varies = TIME in algebra.symbols_in(value)
            if (terms := terms + varies * algebra.size_of(value) * len(each.times)) > MAX_TERMS:
                raise ExpressionError(
                    f"written out for each time, the jumps that depend on `t` have more than "
                    f"{MAX_TERMS:,} terms. Simplify them, or use fewer."
                )
        for time in each.times:
            with located(f"{each.formula.place}, at t = {time:g}", each.formula.text):
                if each.unknown in changes.setdefault(time, {}):
                    raise ExpressionError(
                        f"`{shown(each.unknown.name)}` is set twice at this time. Keep one, with "
                        "both changes in its expression."
                    )
                now = {TIME: algebra.number(time)}
                changes[time][each.unknown] = algebra.substitute(value, now) if varies else value
            if len(changes) > MAX_JUMPS:
                raise InputError(f"[[jumps]]: the tables make {_TOO_MANY}")
    return dict(sorted(changes.items()))


def _row_times(
    table: Mapping[str, Any], path: KeyPath, timeline: Timeline, reader: Reader
) -> Floats | None:
    """The time in each row of [data], if `at` reads its columns."""
    given = table.get("at")
    given = given[0] if isinstance(given, list) and len(given) == 1 else given
    if "every" in table or not isinstance(given, str):
        return None
    formula = reader.formula(given, (*path, "at"))
    if formula.tree.is_condition or not timeline.columns_in(at := reader.scope.evaluate(formula)):
        return None
    with located(formula.place, formula.text):
        return row_jumps.row_times(at, timeline)


def _times(
    table: Mapping[str, Any], path: KeyPath, timeline: Timeline, reader: Reader
) -> list[float]:
    if ("at" in table) == ("every" in table):
        hint = f" {_AT_AN_EVENT}" if table.keys() & {"when", "if", "event", "condition"} else ""
        raise InputError(
            f"{place_of(path)}: give either `at = [1, 2.5]` or `every = 12`, which counts from the "
            f"start.{hint}"
        )
    if "every" in table:
        period = reader.positive(table["every"], (*path, "every"))
        return _periodic(period, (*path, "every"), timeline)
    given, path = table["at"], (*path, "at")
    items = given if isinstance(given, list) else [given]
    if not 1 <= len(items) <= MAX_JUMPS:
        cause = f"this makes {_TOO_MANY}" if items else "the list is empty. Give at least one time."
        raise InputError(f"{place_of(path)}: {cause}")
    times = []
    for index, item in enumerate(items):
        if isinstance(item, str) and reader.formula(item, (*path, index)).tree.is_condition:
            raise InputError(f"{place_of((*path, index))}: this is an inequality. {_AT_AN_EVENT}")
        time = reader.number(item, (*path, index))
        if timeline.within(time) is None:
            raise InputError(
                f"{place_of((*path, index))}: t = {time:.10g} is outside the run from "
                f"{timeline.start:g} to {timeline.end:g}. Widen `time`, or remove it."
            )
        times.append(timeline.landmark(time))
    return times


def _periodic(period: float, path: KeyPath, timeline: Timeline) -> list[float]:
    periods = abs(timeline.end - timeline.start) / period
    if periods > MAX_JUMPS * (1 + 1e-12):
        raise InputError(f"{place_of(path)}: a period of {period:g} makes {_TOO_MANY}")
    # In decimals, so that three periods of 0.7 end at the 2.1 that a person would type.
    start, step = Fraction(repr(timeline.start)), timeline.direction * Fraction(repr(period))
    times = (float(start + step * index) for index in range(max(math.ceil(periods), 1)))
    return [timeline.landmark(t) for t in times if timeline.within(t) not in (None, timeline.end)]
