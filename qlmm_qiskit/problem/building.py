"""A checked document, to the mathematics that it states."""

import math
from dataclasses import replace
from typing import Any

import sympy
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.cautions import misread_data, unread_candidates
from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.events import up_to_the_event
from qlmm_qiskit.problem.goals import goal_of, read_clauses
from qlmm_qiskit.problem.grid import Grid, Parameter
from qlmm_qiskit.problem.keys import by_state, declared_names, state_name
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.equations import first_order_system, symbol
from qlmm_qiskit.problem.language.imaginary import UNIT
from qlmm_qiskit.problem.language.lexer import Names, canonical, typed_length
from qlmm_qiskit.problem.language.messages import listing, located, shown
from qlmm_qiskit.problem.language.namespace import dependency_order
from qlmm_qiskit.problem.model import Model, State
from qlmm_qiskit.problem.quantities import Reader
from qlmm_qiskit.problem.real_states import part_names, real_states
from qlmm_qiskit.problem.schema import Document, Span, place_of, validated
from qlmm_qiskit.problem.timeline import Timeline

MAX_CANDIDATES = 2**40
MAX_PARAMETERS = 32
MAX_TEXT = 100_000


def build_model(document: Document, table: Table) -> tuple[Model, list[str]]:
    """The model, and warnings of what was probably not meant."""
    if not 1 <= len(document.candidates) <= MAX_PARAMETERS:
        raise InputError(
            f"[candidates]: give 1 to {MAX_PARAMETERS} parameters to sweep, as in `k = [1, 2, 3]`."
        )
    texts = [*document.equations, *document.constants.values(), *document.initial.values()]
    if sum(typed_length(str(text)) for text in texts) > MAX_TEXT:
        raise InputError(
            f"the equations, constants and initial values have more than {MAX_TEXT:,} characters "
            "in all. Simplify the model."
        )
    places = declared_names({"constants": document.constants, "candidates": document.candidates})
    helpers = {canonical(text.partition("=")[0]) for text in document.equations} & {"dt"}
    started = (state_name(key.partition("(")[0]).rstrip("'") for key in document.initial)
    reader = Reader(Names(frozenset({*places, *helpers}), frozenset(started)), table)
    swept = {name: symbol(name) for name in map(canonical, document.candidates)}
    reader.scope.values |= swept
    constants = {
        canonical(key): reader.formula(value, ("constants", key))
        for key, value in document.constants.items()
    }
    derivatives = first_order_system(document.equations, constants, reader.scope, reader.names)
    for name in constants:
        if varying := algebra.symbols_in(reader.scope.values[name]) - {*swept.values(), UNIT}:
            raise InputError(
                f"{places[name]}: this changes with {listing(sorted(map(str, varying)))}. "
                f'Move it to `equations` as "{name} = …".'
            )

    grid = Grid(tuple(_parameter(*entry, reader) for entry in document.candidates.items()))
    if grid.count > MAX_CANDIDATES:
        raise InputError(
            f"[candidates]: about 2^{math.log2(grid.count):.1f} candidates are more than the "
            "limit of 2^40. Lower a count."
        )
    timeline = Timeline(reader.scope, *reader.interval(document.time, ("time",)))
    clauses = read_clauses(document.goal, reader)
    aggregates = reader.scope.aggregates
    unknowns = {symbol(name): derivative for name, derivative in derivatives.items()}
    for own in aggregates.used_by(*derivatives.values(), *(c.expression for c in clauses)):
        if aggregates[own].kind == "integral":
            unknowns[own] = aggregates[own].expression
    _read_initial_values(document, list(derivatives), timeline, reader)
    states, splitter = real_states([_unknown(*entry, timeline) for entry in unknowns.items()])
    states = _with_limits(states, [own.name for own in unknowns], document, reader)
    tolerance = reader.positive(document.goal.tolerance, ("goal", "tolerance"))
    goal = goal_of(clauses, tolerance, timeline, splitter, grid)
    model = Model(tuple(states), timeline.start, timeline.end, grid, goal=goal)
    cautions = [*reader.scope.cautions, *misread_data(reader.scope, clauses, derivatives.values())]
    return up_to_the_event(model), [*cautions, *unread_candidates(model)]


def _unknown(own: sympy.Symbol, derivative: Expr, timeline: Timeline) -> State:
    is_integral = own in timeline.aggregates
    with located(f"`{shown(own.name)}`" if is_integral else f"the equation of `{own.name}`"):
        derivative = timeline.momentary(derivative, "an integral" if is_integral else "an equation")
    return State(own.name, own, derivative, timeline.at_start[own])


def _with_limits(
    states: list[State], unknowns: list[str], document: Document, reader: Reader
) -> list[State]:
    """With `[accuracy]` and `[bounds]`, where a complex unknown's name stands for both parts."""
    names = dict.fromkeys([*unknowns, *(state.name for state in states)])
    whole = {part: name for name in unknowns for part in part_names(name)}
    accuracy = {
        name: reader.positive(value, ("accuracy", name))
        for name, value in by_state(document.accuracy, ("accuracy",), names).items()
    }
    bounds = {
        name: reader.interval(ends, ("bounds", name))
        for name, ends in by_state(document.bounds, ("bounds",), names).items()
    }
    return [
        replace(
            state,
            accuracy=accuracy.get(state.name) or accuracy.get(whole.get(state.name, "")),
            bounds=bounds.get(state.name) or bounds.get(whole.get(state.name, "")),
        )
        for state in states
    ]


def _parameter(key: str, given: Any, reader: Reader) -> Parameter:
    path = ("candidates", key)
    named = key.strip(), symbol(canonical(key))
    if isinstance(given, dict):
        span = validated(Span, given, path)
        start = reader.number(span.start, (*path, "start"))
        stop = reader.number(span.stop, (*path, "stop"))
        if (start == stop) != (span.count == 1) or not math.isfinite(stop - start):
            raise InputError(
                f"{place_of(path)}: {span.count} value{'s' * (span.count > 1)} cannot run from "
                f"{start:g} to {stop:g}, both ends included. Change `count` or an end."
            )
        if span.scale == "log" and not (start and 0 < stop / start < math.inf):
            raise InputError(
                f"{place_of(path)}: a log scale cannot run from {start:g} to {stop:g}. Give the "
                "values themselves, not their exponents: both of one sign, and neither zero."
            )
        return Parameter(*named, span.count, start, stop, scale=span.scale)
    items = given if isinstance(given, list) else [given]
    if not items:
        raise InputError(f"{place_of(path)}: the list is empty. Give at least one value.")
    values = tuple(reader.number(item, (*path, index)) for index, item in enumerate(items))
    return Parameter(*named, len(values), values[0], values[-1], values)


def _read_initial_values(
    document: Document, states: list[str], timeline: Timeline, reader: Reader
) -> None:
    """In [initial], `t` is the start and a state's name is its own initial value."""
    given = by_state(document.initial, ("initial",), states, timeline.start)
    if missing := [name for name in states if name not in given]:
        key = (
            missing[0] if missing[0].isascii() and missing[0].isidentifier() else f'"{missing[0]}"'
        )
        raise InputError(
            f"[initial]: no initial value for {listing(missing)}. Add a line such as `{key} = 0`."
        )
    formulas = {name: reader.formula(given[name], ("initial", name)) for name in states}
    values = {name: reader.scope.evaluate(formula) for name, formula in formulas.items()}
    aggregates = reader.scope.aggregates
    needs = {}
    for name, value in values.items():
        inner = [aggregates[own] for own in aggregates.used_by(value)]
        read = [value, *(each.expression for each in inner if each.kind != "integral")]
        needs[name] = sorted(own.name for each in read for own in algebra.symbols_in(each))
    timeline.at_start |= {
        own: algebra.ZERO for own, each in aggregates.items() if each.kind == "integral"
    }
    for name in dependency_order(needs, {name: f.place for name, f in formulas.items()}):
        with located(formulas[name].place, formulas[name].text):
            value = timeline.momentary(values[name], "an initial value")
            timeline.at_start[symbol(name)] = algebra.substitute(value, timeline.at_start)
