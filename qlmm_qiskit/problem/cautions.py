"""Warnings about a problem that is well formed, but probably not what was meant."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from sympy import Expr

from qlmm_qiskit.problem.data.columns import PREFIX, Table
from qlmm_qiskit.problem.goals import Clause
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.messages import listing
from qlmm_qiskit.problem.language.namespace import Scope
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.problem.schema import place_of


def unread_candidates(model: Model) -> Iterator[str]:
    goal = model.goal
    expressions = [
        *(each for state in model.states for each in (state.derivative, state.initial)),
        *(value for jump in model.jumps for value in jump.values),
        *(condition.margin for _, condition in goal.conditions),
        *(each.expression for each in goal.sums),
        *(each.expression for each in goal.maxima),
        algebra.ZERO if goal.objective is None else goal.objective,
    ]
    read = set().union(*map(algebra.symbols_in, expressions))
    for name, group in model.grid.groups.items():
        place = place_of(("candidates", name))
        unread = [parameter.name for parameter in group if parameter.symbol not in read]
        if len(unread) == len(group):
            yield (
                f"{place}: no equation, initial value or goal depends on `{name}`, so each of its "
                "values is as good as any other. Use it, or remove it."
            )
        elif unread:
            yield (
                f"{place}: nothing reads {listing(unread)}, so any value will do there. A jump "
                "reads only the piece in which it falls: give as many `pieces` as there are jumps."
            )


def misread_data(
    scope: Scope, clauses: Iterable[Clause], derivatives: Iterable[Expr]
) -> Iterator[str]:
    yield from (f"[data]: {caution}" for caution in scope.table.cautions)
    if len(scope.table.columns) > 1 and not scope.reads_data:
        yield f"[data]: nothing reads it. Write a column as `data.{list(scope.table.columns)[1]}`."
    inputs = set().union(*map(algebra.symbols_in, derivatives), scope.aggregates)
    for clause in clauses:
        for column in sorted(own.name for own in algebra.symbols_in(clause.expression) - inputs):
            if column.startswith(PREFIX) and clause.key in ("minimize", "maximize"):
                yield (
                    f"{clause.formula.place}: `{column}` is read only at the end of the run. To "
                    "compare with every row, put the expression in `sum(…)`."
                )


def saved_time(table: Table) -> Iterator[str]:
    """For a table that an earlier release saved, whose time column is not clear by itself."""
    if table.source.file is None:
        yield (
            f"[data]: the first column, `{table.time}`, is taken for the time, as it was when the "
            f'file was saved. If that is right, say so with `time = "{table.time}"` in [data].'
        )


def bypassed_constants(fun: Callable[..., Any], constants: Mapping[str, Any]) -> Iterator[str]:
    """Where a traced function reads a variable of its own in place of the constant."""
    if inspect.isfunction(fun) or inspect.ismethod(fun):
        with suppress(TypeError, ValueError):
            outer = inspect.getclosurevars(fun)
            for name, own in {**outer.globals, **outer.nonlocals}.items():
                given = constants.get(name)
                if isinstance(own, int | float) and isinstance(given, int | float) and own != given:
                    yield (
                        f"{place_of(('constants', name))}: the function reads its own `{name}`, "
                        f"which is {own:g}. Make `{name}` one of its arguments."
                    )


def warn(messages: Iterable[str]) -> None:
    """Each once, as from the line that called this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("qlmm_qiskit."):
        frame, level = frame.f_back, level + 1
    for message in dict.fromkeys(messages):
        warnings.warn(message, stacklevel=level)
