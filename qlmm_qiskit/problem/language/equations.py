"""Equations as typed, to a first-order system."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import networkx
import sympy
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import advice, algebra, linear
from qlmm_qiskit.problem.language.algebra import ONE, ZERO
from qlmm_qiskit.problem.language.lexer import Names
from qlmm_qiskit.problem.language.messages import ExpressionError, listing, located, shown
from qlmm_qiskit.problem.language.namespace import Formula, Scope
from qlmm_qiskit.problem.language.parser import parse_equation
from qlmm_qiskit.problem.language.syntax import Node

MAX_STATES = 32

# Two names side by side, as in `if y <= 0: v = -v`, begin no equation.
_EVENT = re.compile(r"\s*(?:if|when)(?:\s+\w|\s*\([^()]*[<>])[^:,]*(?::|,|\)|then)[^=']*=[^=]")


@dataclass(frozen=True)
class _Equation:
    number: int
    text: str
    left: Node
    right: Node

    @property
    def place(self) -> str:
        return f"equation {self.number}"

    def variables(self) -> list[Node]:
        return [*self.left.variables(), *self.right.variables()]


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def first_order_system(
    texts: Sequence[str], constants: Mapping[str, Formula], scope: Scope, names: Names
) -> dict[str, Expr]:
    """Each state's derivative, in order. `scope` gains the constants, helpers and states."""
    equations = []
    for number, text in enumerate(texts, 1):
        with located(f"equation {number}", text):
            if _EVENT.match(text):
                raise ExpressionError(advice.RESET)
            equations.append(_Equation(number, text, *parse_equation(text, names)))
    orders = _orders(equations, {*scope.values, *constants})
    for name, order in orders.items():
        scope.values |= {name + "'" * n: symbol(name + "'" * n) for n in range(order + 1)}
    helpers: dict[str, Formula] = {}
    differential = []
    for equation in equations:
        name = equation.left.label
        taken = name in scope.values or name in constants or name in helpers
        if equation.left.is_variable and not taken:
            helpers[name] = Formula(equation.place, equation.text, equation.right)
        elif equation.left.kind == "name" and not taken:
            raise InputError(
                f"{equation.place}: a helper takes no arguments. Write `{shown(name)} = …` in "
                "terms of the states, and use it by its name alone."
            )
        elif equation.left.kind == "name" and [p.kind for p in equation.left.parts] == ["number"]:
            raise InputError(f"{equation.place}: a starting value belongs in [initial].")
        else:
            differential.append(equation)
    _check_for_loops(helpers)
    scope.timed |= {*orders, *helpers}
    scope.define({**constants, **helpers})

    tops = {symbol(name + "'" * order): name for name, order in orders.items()}
    sides = [
        [scope.evaluate(Formula(e.place, e.text, side)) for side in (e.left, e.right)]
        for e in differential
    ]
    holds = [_tops_in(e, both, tops) for e, both in zip(differential, sides, strict=True)]
    owned = _match(differential, holds, tops)
    solved = _solve(differential, sides, holds, owned)
    for name, value in scope.values.items():
        if algebra.symbols_in(value) & tops.keys():
            with located(f"`{name}`"):
                scope.values[name] = algebra.substitute(value, solved)
    with located("equations"):
        scope.aggregates.substitute(solved)
    return {
        tops[top] + "'" * n: scope.values[tops[top] + "'" * (n + 1)]
        for top in owned
        for n in range(orders[tops[top]])
    }


def _check_for_loops(helpers: Mapping[str, Formula]) -> None:
    needs = networkx.DiGraph(
        [(name, use.text) for name, each in helpers.items() for use in each.tree.variables()]
    )
    with suppress(networkx.NetworkXNoCycle):
        names = [name for name, _ in networkx.find_cycle(needs)]
        first = helpers[names[0]]
        right = first.text.partition("=")[2].partition("#")[0].strip()
        raise InputError(f"{first.place}: {advice.algebraic_loop(names, right)}")


def _orders(equations: list[_Equation], fixed: set[str]) -> dict[str, int]:
    """The highest derivative of every name that has one."""
    orders: dict[str, int] = {}
    for equation in equations:
        for use in (use for use in equation.variables() if use.order):
            orders[use.text] = max(use.order, orders.get(use.text, 0))
            with located(equation.place, equation.text):
                if use.text in fixed:
                    raise ExpressionError(
                        f"`{shown(use.text)}` is time, a constant or a candidate, so it cannot "
                        "also be a state. Rename one of the two.",
                        use.start,
                    )
                if sum(orders.values()) > MAX_STATES:
                    raise ExpressionError(
                        f"this makes more than {MAX_STATES} states, the limit. Reduce the model.",
                        use.start,
                    )
    if not orders:
        names = {use.text for equation in equations for use in equation.right.variables()}
        if "dt" in names and any(advice.RANDOM.fullmatch(name) for name in names - fixed):
            raise InputError(f"equations: {advice.NOISE}")
        raise InputError("equations: none has a derivative. Write one as `x' = …` or `dx/dt = …`.")
    return orders


def _tops_in(
    equation: _Equation, sides: list[Expr], tops: dict[sympy.Symbol, str]
) -> list[sympy.Symbol]:
    """The highest derivatives that an equation holds, those written first leading."""
    present = (algebra.symbols_in(sides[0]) | algebra.symbols_in(sides[1])) & tops.keys()
    written = [symbol(use.label) for use in equation.variables()]
    if present:
        return [top for top in dict.fromkeys([*written, *tops]) if top in present]
    if vanished := [top for top in written if top in tops]:
        cause = f"the coefficient of `{vanished[0].name}` is zero. Check the constants."
    elif equation.left.is_variable and _is_a_reset(equation, tops):
        cause = advice.RESET
    elif equation.left.is_variable and not equation.left.order:
        cause = (
            f"`{shown(equation.left.text)}` is already time, a state, a constant, a candidate or "
            "a helper. Rename it here; a starting value belongs in [initial]."
        )
    else:
        cause = (
            f"this has none of the highest derivatives ({listing(top.name for top in tops)}). "
            "A helper has its new name alone on the left, as in `r = sqrt(x^2 + y^2)`."
        )
    raise InputError(f"{equation.place}: {cause}")


def _is_a_reset(equation: _Equation, tops: dict[sympy.Symbol, str]) -> bool:
    """Whether a state is given a new value, by a choice or from its old one."""
    name = equation.left.text
    again = any(use.text == name for use in equation.right.variables())
    return name in tops.values() and (again or equation.right.text == "where")


def _match(
    equations: list[_Equation], holds: list[list[sympy.Symbol]], tops: dict[sympy.Symbol, str]
) -> list[sympy.Symbol]:
    """Give each equation a highest derivative of its own, by augmenting paths."""
    owner: dict[sympy.Symbol, int] = {}

    def claim(row: int, tried: set[sympy.Symbol]) -> bool:
        for top in sorted(holds[row], key=lambda top: top in owner):
            if top not in tried:
                tried.add(top)
                if top not in owner or claim(owner[top], tried):
                    owner[top] = row
                    return True
        return False

    for row, equation in enumerate(equations):
        if not claim(row, set()):
            raise InputError(
                f"{equation.place}: the equations before it already give "
                f"{listing(top.name for top in holds[row])}. Keep one equation for each state."
            )
    if missing := [top.name for top in tops if top not in owner]:
        if all(advice.RANDOM.fullmatch("d" + tops[symbol(name)]) for name in missing):
            raise InputError(
                f"equations: none gives {listing(missing)}. If it is random: {advice.NOISE}"
            )
        raise InputError(
            f"equations: too few to settle {listing(missing)}. Add one equation for each state."
        )
    return sorted(owner, key=lambda top: owner[top])


def _solve(
    equations: list[_Equation],
    sides: list[list[Expr]],
    holds: list[list[sympy.Symbol]],
    owned: list[sympy.Symbol],
) -> dict[sympy.Symbol, Expr]:
    """Solve in blocks, so that only derivatives which need each other share a determinant."""
    needs = networkx.DiGraph(
        [(owned.index(top), row) for row, held in enumerate(holds) for top in held]
    )
    blocks = networkx.condensation(needs)
    solved: dict[sympy.Symbol, Expr] = {}
    for block in networkx.topological_sort(blocks):
        rows = sorted(blocks.nodes[block]["members"])
        unknowns = [owned[row] for row in rows]
        matrix, right = [], []
        for row in rows:
            with located(equations[row].place, equations[row].text):
                near, far = (
                    linear.coefficients(algebra.substitute(side, solved), set(unknowns))
                    for side in sides[row]
                )
                if owned[row] not in near:
                    near, far = far, near
                matrix.append(
                    [linear.difference(near.get(u, ZERO), far.get(u, ZERO)) for u in unknowns]
                )
                right.append(linear.difference(far.get(ONE, ZERO), near.get(ONE, ZERO)))
        numbers = ", ".join(str(equations[row].number) for row in rows)
        with located(f"equation{'s' * (len(rows) > 1)} {numbers}"):
            solved.update(zip(unknowns, linear.solve(matrix, right), strict=True))
    return solved
