"""A jump: a step that takes no time, and changes the newest value."""

import sympy

from qlmm_qiskit.problem.language import algebra
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.recurrence.formulas import (
    Assignment,
    Clock,
    Entry,
    Formula,
    Jumped,
    Place,
    Read,
    Role,
    Term,
    Vector,
    Write,
)
from qlmm_qiskit.recurrence.scheme import Scheme

_NEWEST = Place("now", 1)


def jump_formula(
    model: Model, scheme: Scheme, values: tuple[sympy.Expr, ...], kind: int
) -> Formula:
    """A dose or a kick is added in place. Any other jump leaves the old value as garbage."""
    symbols = [state.symbol for state in model.states]
    changes = [algebra.subtract(*pair) for pair in zip(values, symbols, strict=True)]
    changing = {d: symbol for d, symbol in enumerate(symbols) if values[d] != symbol}
    added = [
        d
        for d in changing
        if scheme.adds_in_place and changes[d].free_symbols.isdisjoint(changing.values())
    ]
    replaced = [d for d in changing if d not in added]
    expressions = tuple(values[d] if d in replaced else changes[d] for d in range(len(symbols)))
    vectors: dict[str, Vector] = {"y": Read(_NEWEST, 1), "t": Clock()}
    vectors["jump"] = Jumped(expressions, "y")
    groups = tuple(
        tuple(Assignment(_NEWEST, d, (Term(1.0, Entry("jump", d)),), write, keep) for d in states)
        for states, write, keep in ((replaced, Write.REPLACE, 0.0), (added, Write.ADD, 1.0))
    )
    return Formula(Role.JUMP, "", 0.0, vectors, groups, kind)
