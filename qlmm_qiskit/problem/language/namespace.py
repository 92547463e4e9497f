"""Give a parsed tree its value, from what the problem's names stand for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import sympy
from sympy import Expr

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.problem.language import algebra, functions, logic
from qlmm_qiskit.problem.language.calls import check_arguments, unknown_function
from qlmm_qiskit.problem.language.messages import ExpressionError, located, shown, suggestion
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

    def __init__(self) -> None:
        self.values: dict[str, Expr] = {"t": TIME}
        self.timed: set[str] = set()
        """States and helpers, which may be written with `(t)`."""
        self.terms = 0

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
            return self.value(formula.tree)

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
        if node.kind == "name":
            return self._named(node)
        if node.kind == "builtin":
            if node.label not in _BUILTINS:
                raise ExpressionError(
                    f"only `pi`, `e` and calls take a prefix, not `{node.label}`."
                )
            return algebra.number(_BUILTINS[node.text])
        if node.kind == "call":
            return self._called(node)
        if node.kind == "power":
            return self._power(*node.parts)
        signed = list(zip(node.operators, map(self.value, node.parts), strict=True))
        if node.kind == "sum":
            return algebra.add(*(v if sign == "+" else algebra.negate(v) for sign, v in signed))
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
        name = shown(node.label)
        if node.label not in self.values:
            if node.label in ("pi", "π") and not node.parts:
                return algebra.number(math.pi)
            raise ExpressionError(self._unknown(node))
        if node.parts and node.text not in self.timed:
            raise ExpressionError(f"`{name}` is not a function. For a product write `{name}*(…)`.")
        if not node.is_variable:
            remedy = f"For a product write `{name}*(…)`."
            if node.parts[0].kind == "number":
                remedy = "A starting value belongs in [initial]; a goal is read at the end."
            raise ExpressionError(
                f"`{name}` can only be read at the present time, as `{name}` or `{name}(t)`. "
                + remedy
            )
        return self.values[node.label]

    def _unknown(self, node: Node) -> str:
        name = shown(node.label)
        if node.order and node.text in self.values:
            return f"`{name}` is not known: the equations do not give this derivative."
        if node.parts and not node.is_variable:
            return unknown_function(node.text)
        if functions.find(name):
            return f"`{name}` is a function. Write `{name}(x)`, and a power as `{name}(x)^2`."
        hint = suggestion(
            node.label, [*self.values, "pi", *(functions.FUNCTIONS if node.parts else ())]
        )
        if name == "e":
            hint = " For Euler's number write `exp(1)`."
        elif name[0] == "d" and name[1:] in self.values:
            hint = " A derivative is written `x'` or `dx/dt`, always with respect to `t`."
        elif len(name) in (2, 3) and all(letter in self.values for letter in name):
            hint = f" Did you mean `{'*'.join(name)}`?"
        return f"unknown name `{name}`.{hint or ' Define it in [constants] or [candidates].'}"

    def _called(self, node: Node) -> Expr:
        if node.text == "peak":
            raise ExpressionError(
                "`peak(…)` can only be the whole of `minimize` or `maximize`. Move the rest "
                "inside it; to limit a peak, put the inequality in `always`."
            )
        if node.text == "where":
            check_arguments(node, 3, 3)
            test = self.test(node.parts[0])
            # A branch that constants rule out may divide by zero.
            if (taken := test.choose(algebra.ONE, algebra.ZERO)).is_Number:
                for use in node.parts[2 if taken else 1].variables():
                    if use.text != "e":
                        self.value(use)
                return self.value(node.parts[1 if taken else 2])
            return test.choose(*map(self.value, node.parts[1:]))
        function = functions.find(node.text)
        if function is None or node.order:
            raise ExpressionError(unknown_function(node.label))
        check_arguments(node, function.fewest, function.most)
        return function.build(*map(self.value, node.parts))
