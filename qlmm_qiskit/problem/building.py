"""A checked document, to the mathematics that it states."""

from dataclasses import replace

import sympy
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.cautions import misread_data, unread_candidates
from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.events import up_to_the_event
from qlmm_qiskit.problem.file_keys import Document
from qlmm_qiskit.problem.goals import goal_of, read_clauses
from qlmm_qiskit.problem.jump_tables import changes_by_time, read_assignments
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
from qlmm_qiskit.problem.reversal import forwards
from qlmm_qiskit.problem.sweeps import is_in_pieces, read_grid
from qlmm_qiskit.problem.timeline import Timeline

MAX_PARAMETERS = 32
MAX_TEXT = 100_000


def build_model(document: Document, table: Table) -> tuple[Model, list[str]]:
    """The model, and warnings of what was probably not meant."""
    if not 1 <= len(document.candidates) <= MAX_PARAMETERS:
        raise InputError(
            f"[candidates]: give 1 to {MAX_PARAMETERS} parameters to sweep, as in `k = [1, 2, 3]`."
        )
    texts = [*document.equations, *document.constants.values(), *document.initial.values()]
    texts += [text for table in document.jumps for key, text in table.items() if key != "at"]
    if sum(typed_length(str(text)) for text in texts) > MAX_TEXT:
        raise InputError(
            f"the equations, constants, initial values and jumps have more than {MAX_TEXT:,} "
            "characters in all. Simplify the model."
        )
    places = declared_names({"constants": document.constants, "candidates": document.candidates})
    helpers = {canonical(text.partition("=")[0]) for text in document.equations} & {"dt"}
    started = (state_name(key.partition("(")[0]).rstrip("'") for key in document.initial)
    reader = Reader(Names(frozenset({*places, *helpers}), frozenset(started)), table)
    swept = {name: symbol(name) for name in map(canonical, document.candidates)}
    reader.scope.values |= swept
    inputs = {canonical(key) for key, given in document.candidates.items() if is_in_pieces(given)}
    reader.scope.timed |= inputs
    steady = {UNIT, *(swept[name] for name in swept.keys() - inputs)}
    constants = {
        canonical(key): reader.formula(value, ("constants", key))
        for key, value in document.constants.items()
    }
    derivatives = first_order_system(document.equations, constants, reader.scope, reader.names)
    for name in constants:
        if varying := algebra.symbols_in(reader.scope.values[name]) - steady:
            raise InputError(
                f"{places[name]}: this changes with {listing(sorted(map(str, varying)))}. "
                f'Move it to `equations` as "{name} = …".'
            )

    grid = read_grid(document.candidates, reader)
    timeline = Timeline(reader.scope, *reader.span(document.time, ("time",)), grid)
    assignments = read_assignments(document.jumps, derivatives, timeline, reader)
    clauses = read_clauses(document.goal, reader)
    aggregates = reader.scope.aggregates
    unknowns = {symbol(name): derivative for name, derivative in derivatives.items()}
    driving = [*derivatives.values(), *(each.expression for each in assignments)]
    for own in aggregates.used_by(*driving, *(clause.expression for clause in clauses)):
        if aggregates[own].kind == "integral":
            # Over the span, so that an integral keeps its sign on a run backwards.
            inner = aggregates[own].expression
            unknowns[own] = inner if timeline.direction > 0 else algebra.negate(inner)
    _read_initial_values(document, list(derivatives), timeline, reader)
    changes = changes_by_time(assignments, timeline)
    timeline.first_jump = changes.pop(timeline.start, {})
    timeline.last_jump = changes.pop(timeline.end, {})
    wholes = [_unknown(*entry, timeline) for entry in unknowns.items()]
    states, jumps, splitter = real_states(wholes, changes)
    states = _with_limits(states, [own.name for own in unknowns], document, reader)
    tolerance = reader.positive(document.goal.tolerance, ("goal", "tolerance"))
    goal = goal_of(clauses, tolerance, timeline, splitter, grid)
    model = Model(tuple(states), timeline.start, timeline.end, grid, goal=goal, jumps=tuple(jumps))
    cautions = [*reader.scope.cautions, *misread_data(reader.scope, clauses, driving)]
    return up_to_the_event(forwards(model)), [*cautions, *unread_candidates(model)]


def _unknown(own: sympy.Symbol, derivative: Expr, timeline: Timeline) -> State:
    is_integral = own in timeline.aggregates
    with located(f"`{shown(own.name)}`" if is_integral else f"the equation of `{own.name}`"):
        derivative = timeline.momentary(derivative, "an integral" if is_integral else "an equation")
    with located(f"[[jumps]] {shown(own.name)}, at the start"):
        return State(own.name, own, derivative, timeline.initial(own))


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
