"""The names that a table's keys stand for, however they are typed."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language.lexer import Names, canonical, is_name
from qlmm_qiskit.problem.language.messages import ExpressionError, listing, suggestion
from qlmm_qiskit.problem.language.parser import parse_expression
from qlmm_qiskit.problem.schema import KeyPath, place_of

Value = TypeVar("Value")


def declared_names(tables: Mapping[str, Iterable[str]]) -> dict[str, str]:
    """The name of each key in tables that bring in new names, mapped to its place."""
    places: dict[str, str] = {}
    for table, keys in tables.items():
        for key in keys:
            name, place = canonical(key), place_of((table, key))
            if not is_name(name):
                raise InputError(
                    f"{place}: this is no name. Use a letter, then letters, digits or _."
                )
            if name == "t":
                raise InputError(f"{place}: `t` is time. Choose another name.")
            if name in places:
                raise InputError(f"{place}: {places[name]} has this name too. Keep one of them.")
            places[name] = place
    return places


def state_name(key: str, start: float | None = None) -> str:
    """`x'` for `x′`, `dx/dt`, `x'(t)` and, given the start, `x'(0)`. Any other key is unchanged."""
    try:
        node = parse_expression(key, Names())
    except ExpressionError:
        return key
    moments = [float(part.text) if part.kind == "number" else part for part in node.parts]
    return node.label if node.is_variable or (node.kind == "name" and moments == [start]) else key


def _at_the_start(key: str, place: str, states: Collection[str], start: float) -> str | None:
    """The state in a key such as `y(-1)`. Its value at another time than the start is refused."""
    typed = re.fullmatch(r"(.+)\(\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*\)\s*", key)
    if not typed or (name := state_name(typed[1])) not in states:
        return None
    if float(typed[2]) != start:
        raise InputError(
            f"{place}: this is `{name}` at t = {typed[2]}, but `time` starts at {start:g}. Start "
            f"`time` at {typed[2]}; the rows of [data] may begin later. Or give the value that "
            f"`{name}` has at t = {start:g}."
        )
    return name


def by_state(
    table: Mapping[str, Value],
    path: KeyPath,
    states: Collection[str],
    start: float | None = None,
) -> dict[str, Value]:
    """The table under the states' own names."""
    renamed: dict[str, Value] = {}
    unspaced = {"".join(state.split()): state for state in states if "(" in state}
    for key, value in table.items():
        name = unspaced.get("".join(key.split())) or state_name(key, start)
        place = place_of((*path, key))
        if name not in states and start is not None:
            name = _at_the_start(key, place, states, start) or name
        if name not in states:
            if name.rstrip("'") in states:
                hint = " The equations give this derivative; remove it."
            else:
                hint = suggestion(name, states)
            raise InputError(f"{place}: not a state; the states are {listing(states)}.{hint}")
        if name in renamed:
            raise InputError(f"{place}: `{name}` is given twice. Keep one.")
        renamed[name] = value
    return renamed
