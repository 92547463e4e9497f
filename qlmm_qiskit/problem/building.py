"""A checked document, to the mathematics that it states."""

import math
from typing import Any

from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.events import up_to_the_event
from qlmm_qiskit.problem.goals import read_goal
from qlmm_qiskit.problem.grid import Grid, Parameter
from qlmm_qiskit.problem.keys import by_state, declared_names, state_name
from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.language.equations import first_order_system, symbol
from qlmm_qiskit.problem.language.lexer import Names, canonical
from qlmm_qiskit.problem.language.messages import listing, located
from qlmm_qiskit.problem.language.namespace import dependency_order
from qlmm_qiskit.problem.model import TIME, Model, State
from qlmm_qiskit.problem.quantities import Reader
from qlmm_qiskit.problem.schema import Document, Span, place_of, validated

MAX_CANDIDATES = 2**40
MAX_PARAMETERS = 32
MAX_TEXT = 100_000


def build_model(document: Document) -> Model:
    if not 1 <= len(document.candidates) <= MAX_PARAMETERS:
        raise InputError(
            f"[candidates]: give 1 to {MAX_PARAMETERS} parameters to sweep, as in `k = [1, 2, 3]`."
        )
    texts = [*document.equations, *document.constants.values(), *document.initial.values()]
    if sum(len(str(text)) for text in texts) > MAX_TEXT:
        raise InputError(
            f"the equations, constants and initial values have more than {MAX_TEXT:,} characters "
            "in all. Simplify the model."
        )
    places = declared_names({"constants": document.constants, "candidates": document.candidates})
    helpers = {canonical(text.partition("=")[0]) for text in document.equations} & {"dt"}
    started = (state_name(key.partition("(")[0]).rstrip("'") for key in document.initial)
    reader = Reader(Names(frozenset({*places, *helpers}), frozenset(started)))
    swept = {name: symbol(name) for name in map(canonical, document.candidates)}
    reader.scope.values |= swept
    constants = {
        canonical(key): reader.formula(value, ("constants", key))
        for key, value in document.constants.items()
    }
    derivatives = first_order_system(document.equations, constants, reader.scope, reader.names)
    for name in constants:
        if varying := algebra.symbols_in(reader.scope.values[name]) - set(swept.values()):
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
    start, end = reader.interval(document.time, ("time",))
    initial = _initial_values(document, list(derivatives), start, reader)
    accuracy = by_state(document.accuracy, ("accuracy",), derivatives)
    bounds = by_state(document.bounds, ("bounds",), derivatives)
    states = tuple(
        State(
            name,
            symbol(name),
            derivative,
            initial[name],
            reader.positive(accuracy[name], ("accuracy", name)) if name in accuracy else None,
            reader.interval(bounds[name], ("bounds", name)) if name in bounds else None,
        )
        for name, derivative in derivatives.items()
    )
    return up_to_the_event(Model(states, start, end, grid, goal=read_goal(document.goal, reader)))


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
        return Parameter(*named, span.count, start, stop)
    items = given if isinstance(given, list) else [given]
    if not items:
        raise InputError(f"{place_of(path)}: the list is empty. Give at least one value.")
    values = tuple(reader.number(item, (*path, index)) for index, item in enumerate(items))
    return Parameter(*named, len(values), values[0], values[-1], values)


def _initial_values(
    document: Document, states: list[str], start: float, reader: Reader
) -> dict[str, Expr]:
    """In [initial], `t` is the start and a state's name is its own initial value."""
    given = by_state(document.initial, ("initial",), states, start)
    if missing := [name for name in states if name not in given]:
        key = (
            missing[0] if missing[0].isascii() and missing[0].isidentifier() else f'"{missing[0]}"'
        )
        raise InputError(
            f"[initial]: no initial value for {listing(missing)}. Add a line such as `{key} = 0`."
        )
    formulas = {name: reader.formula(given[name], ("initial", name)) for name in states}
    values = {name: reader.scope.evaluate(formula) for name, formula in formulas.items()}
    needs = {
        name: sorted(s.name for s in algebra.symbols_in(value)) for name, value in values.items()
    }
    known = {TIME: algebra.number(start)}
    for name in dependency_order(needs, {name: f.place for name, f in formulas.items()}):
        with located(formulas[name].place, formulas[name].text):
            known[symbol(name)] = algebra.substitute(values[name], known)
    return {name: known[symbol(name)] for name in states}
