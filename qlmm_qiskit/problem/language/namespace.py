"""Give a parsed tree its value, from what the problem's names stand for."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import sympy
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.data.columns import Table
from qlmm_qiskit.problem.language import advice, algebra, calls, equality, functions, linear, logic
from qlmm_qiskit.problem.language.aggregates import Aggregates
from qlmm_qiskit.problem.language.imaginary import UNIT
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown
from qlmm_qiskit.problem.language.syntax import Node
from qlmm_qiskit.problem.model import TIME

MAX_TERMS = 100_000

_BUILTINS = {"pi": math.pi, "e": math.e, "E": math.e}


@dataclass(frozen=True)
class Formula:
    """A parsed expression, with what a message needs to point at it."""

    place: str
    text: str
    tree: Node


def dependency_order(needs: Mapping[str, list[str]], places: Mapping[str, str]) -> list[str]:
    """The names, each after those that it needs."""
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        circle = error.args[1][::-1]
        raise InputError(
            f"{places[circle[0]]}: `{circle[0]}` is defined by itself "
            f"({shown(' -> '.join(circle), 120)}). Give one of these a value of its own."
        ) from None


class Scope:
    """What each name stands for. A derivative is listed under its primed name."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.values: dict[str, Expr] = {"t": TIME}
        self.timed: set[str] = set()
        """States and helpers, which may be written with `(t)`."""
        self.aggregates = Aggregates()
        self.cautions: list[str] = []
        """What was read as typed, but was probably not meant."""
        self.reads_data = False
        self.terms = 0
        self._formula: Formula

    def define(self, definitions: Mapping[str, Formula]) -> None:
        """Add names that may use each other, in any order."""
        needs = {
            name: [use.text for use in formula.tree.variables()]
            for name, formula in definitions.items()
        }
        # Listed early so that a misspelling of any of them gets its suggestion.
        self.values.update(dict.fromkeys(definitions, algebra.ZERO))
        for name in dependency_order(needs, {n: f.place for n, f in definitions.items()}):
            self.values[name] = self.evaluate(definitions[name])

    def evaluate(self, formula: Formula) -> Expr:
        with located(formula.place, formula.text):
            self._formula = formula
            return self.value(formula.tree)

    def condition(self, formula: Formula) -> tuple[Expr, bool]:
        """An inequality's margin, and whether it is strict."""
        with located(formula.place, formula.text):
            self._formula = formula
            test = self.test(formula.tree)
            return test.margin, test.strict

    def written(self, node: Node) -> str:
        return self._formula.text[node.start : node.end]

    def caution(self, message: str) -> None:
        self.cautions.append(f"{self._formula.place}: {message}")

    def is_known_ahead(self, value: Expr) -> bool:
        """Whether no state is in a value."""
        return not {symbol.name.rstrip("'") for symbol in algebra.symbols_in(value)} & self.timed

    def is_a_phase(self, value: Expr) -> bool:
        """Whether a value is a multiple of t, give or take a shift."""
        with suppress(ExpressionError):
            return self.is_known_ahead(value) and TIME in linear.coefficients(value, {TIME})
        return False

    def value(self, node: Node) -> Expr:
        try:
            result = self._value(node)
            self.terms += 1 + len(result.args)
            if self.terms > MAX_TERMS:
                raise ExpressionError(
                    f"the problem's expressions have more than {MAX_TERMS:,} terms in all. "
                    "Simplify the model."
                )
            return result
        except ExpressionError as error:
            if error.offset is None:
                error.offset = node.start
            raise

    def test(self, node: Node) -> logic.Test:
        if node.kind == "compare":
            sides = pairwise(self.value(part) for part in node.parts)
            links = tuple(
                logic.compare(left, operator, right)
                for (left, right), operator in zip(sides, node.operators, strict=True)
            )
            return links[0] if len(links) == 1 else logic.Junction(True, links)
        if node.kind == "equality":
            return equality.row_test(node, self)
        if node.kind == "not":
            return self.test(node.parts[0]).negated()
        if node.is_condition:
            return logic.Junction(node.kind == "and", tuple(map(self.test, node.parts)))
        raise ExpressionError("this must be an inequality, such as `x > 0`.", node.start)

    def _value(self, node: Node) -> Expr:
        if node.is_condition:
            raise ExpressionError(
                "an inequality stands where a number belongs. Use `where(inequality, 1, 0)`."
            )
        if node.kind == "number":
            return algebra.number(float(node.text))
        if node.kind == "text":
            raise ExpressionError(
                "text is compared only with a column, as in `data.kind == 'red'`."
            )
        if node.kind == "imaginary":
            return self._imaginary(node)
        if node.kind == "column":
            return self._column(node)
        if node.kind == "name":
            return self._named(node)
        if node.kind == "builtin":
            if node.label not in _BUILTINS:
                raise ExpressionError(
                    f"only `pi`, `e` and calls take a prefix, not `{node.label}`."
                )
            return algebra.number(_BUILTINS[node.text])
        if node.kind == "call":
            return calls.called(node, self)
        if node.kind == "power":
            return self._power(*node.parts)
        signed = list(zip(node.operators, map(self.value, node.parts), strict=True))
        if node.kind == "sum":
            return algebra.add(*(v if sign == "+" else algebra.negate(v) for sign, v in signed))
        for part, sign in zip(node.parts, node.operators[1:], strict=False):
            if sign == "/" and part.kind == "power" and self.written(part).endswith(("^1", "**1")):
                self.caution(
                    f"`{shown(self.written(node))}` divides after it takes the power 1. For a "
                    "root, put the fraction in brackets, as in `x^(1/2)`."
                )
        product = algebra.multiply(*(value for sign, value in signed if sign == "*"))
        divisors = [value for sign, value in signed if sign == "/"]
        return algebra.divide(product, algebra.multiply(*divisors)) if divisors else product

    def _power(self, base: Node, exponent: Node) -> Expr:
        # An undefined e in e^2 may be a forgotten eccentricity; in e^(-t) it is not.
        undefined_e = base.is_variable and base.label == "e" and "e" not in self.values
        if undefined_e and any(exponent.variables()):
            return algebra.apply(sympy.exp, self.value(exponent))
        return algebra.power(self.value(base), self.value(exponent))

    def _named(self, node: Node) -> Expr:
        if node.label in self.values:
            if not node.parts or (node.is_variable and node.text in self.timed):
                return self.values[node.label]
            return calls.at_another_time(node, self)
        if node.label in ("pi", "π") and not node.parts:
            return algebra.number(math.pi)
        if node.parts and node.label in functions.NAMES:
            return calls.called(node, self)
        raise ExpressionError(advice.unknown_name(node, self.values, self.table.columns))

    def _imaginary(self, node: Node) -> Expr:
        letter = self.written(node)[-1]
        if letter in self.values and node.text != "1":
            raise ExpressionError(
                f"`{letter}` is your own name here, so `{self.written(node)}` is ambiguous. Write "
                f"`{node.text}*{letter}` for a product, or `{node.text}*1j` if it is imaginary."
            )
        return algebra.multiply(algebra.number(float(node.text)), UNIT)

    def _column(self, node: Node) -> Expr:
        if node.parts and [self.value(part) for part in node.parts] != [TIME]:
            name = f"data.{shown(node.text)}"
            raise ExpressionError(
                f"`{name}` is read at the present time. For another, write "
                f"`interp(t - 1, data.{self.table.time}, {name})`."
            )
        self.reads_data = True
        return self.table.symbol(node.text)
